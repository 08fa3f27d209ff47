# For EL9 and Fedora. On EL9 the -devel packages need CRB, and hiredis and LIBLINEAR need EPEL.
%bcond_with ecap
%bcond_with hiredis
%bcond_with liblinear

%{!?_unitdir:%global _unitdir %{_prefix}/lib/systemd/system}

Name:           inkling
Version:        0.3.0
Release:        1%{?dist}
Summary:        Prefetching daemon for the Squid proxy
License:        MIT
Source0:        %{name}-%{version}.tar.gz

BuildRequires:  gcc
BuildRequires:  make
BuildRequires:  systemd-rpm-macros
BuildRequires:  pkgconfig(inih)
BuildRequires:  pkgconfig(jansson)
BuildRequires:  pkgconfig(libarchive)
BuildRequires:  pkgconfig(libbrotlidec)
BuildRequires:  pkgconfig(libcrypto)
BuildRequires:  pkgconfig(libcurl) >= 7.76
BuildRequires:  pkgconfig(libevent_core) >= 2.1
BuildRequires:  pkgconfig(libevent_extra)
BuildRequires:  pkgconfig(libidn2)
BuildRequires:  pkgconfig(liblzma)
BuildRequires:  pkgconfig(libsystemd)
BuildRequires:  pkgconfig(libxml-2.0)
BuildRequires:  pkgconfig(libxxhash)
BuildRequires:  pkgconfig(libzstd)
BuildRequires:  pkgconfig(sqlite3)
BuildRequires:  pkgconfig(zlib)
BuildRequires:  pkgconfig(yaml-0.1)
%if %{with ecap}
BuildRequires:  gcc-c++
BuildRequires:  pkgconfig(libecap)
%endif
%if %{with hiredis}
BuildRequires:  pkgconfig(hiredis)
%endif
%if %{with liblinear}
BuildRequires:  liblinear-devel
%endif
Requires(pre):  shadow-utils
Suggests:       squid

%description
inkling learns where each group of a proxy's clients goes next, and has Squid
fetch those objects while the uplink is idle, within a budget of extra traffic.

Installing it does not change Squid: "inkling connect" does, after showing the
change. Removing it undoes that.

%prep
%setup -q

%build
%configure --docdir=%{_docdir}/%{name} \
    --with%{!?with_ecap:out}-ecap \
    --with%{!?with_hiredis:out}-hiredis \
    --with%{!?with_liblinear:out}-liblinear
%make_build

%install
%make_install
# Red Hat's squid.conf is for Squid's group alone.
install -d %{buildroot}%{_unitdir}/inkling.service.d
printf '[Service]\nSupplementaryGroups=squid\n' \
    >%{buildroot}%{_unitdir}/inkling.service.d/squid-group.conf

%pre
# With the number that Squid's own package gives it, which may come later or never.
getent group squid >/dev/null || groupadd -r -f -g 23 squid

%post
if [ "$1" -eq 1 ]; then
    systemctl --no-reload preset inkling.service >/dev/null 2>&1 || :
fi

%preun
if [ "$1" -eq 0 ]; then
    systemctl --no-reload disable --now inkling-connect.path >/dev/null 2>&1 || :
    inkling disconnect --yes ||
        echo "inkling: Squid is still connected. Take inkling.conf out of its configuration." >&2
    systemctl --no-reload disable --now inkling.service >/dev/null 2>&1 || :
fi

%postun
# A plain restart can abort a busy Squid. If that cannot be ruled out, the old daemon goes on.
if [ "$1" -ge 1 ] && [ -d /run/systemd/system ]; then
    systemctl daemon-reload || :
    inkling restart -- systemctl try-restart inkling.service || :
fi

%files
%license LICENSE
%doc %{_docdir}/%{name}
%dir %{_sysconfdir}/inkling
%config(noreplace) %{_sysconfdir}/inkling/inkling.conf
%{_bindir}/inkling
%{_unitdir}/inkling*
%{_datadir}/bash-completion/completions/inkling
%{_mandir}/man1/inkling.1*
%{_mandir}/man5/inkling.conf.5*
%if %{with ecap}
%{_libdir}/inkling
%endif

%changelog
* Fri Dec 25 2026 The inkling authors <inkling@example.org> - 0.3.0-1
- First RPM.
