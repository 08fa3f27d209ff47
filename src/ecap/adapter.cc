/* The eCAP service that Squid loads. It reports each request to the daemon and lets it through
 * untouched, within one call. It runs on Squid's only thread, so it must never wait or throw.
 *
 * Its options in squid.conf are address= and port=, which name the daemon, and squid=. */
#include "config.h"
#include "ecap/channel.h"

#include <algorithm>
#include <libecap/adapter/service.h>
#include <libecap/adapter/xaction.h>
#include <libecap/common/registry.h>
#include <libecap/host/host.h>
#include <ostream>

namespace inkling
{
namespace
{

class Transaction : public libecap::adapter::Xaction
{
  public:
    Transaction(const libecap::shared_ptr<Channel> &shared, libecap::host::Xaction *its_host)
        : channel(shared), host(its_host)
    {
    }

    void start() noexcept override
    {
        try {
            if (channel)
                channel->report(*host);
        } catch (...) {
            /* The report is lost, and the request goes on. */
        }
        try {
            host->useVirgin();
        } catch (...) {
            give_up();
        }
    }

    /* The body is never asked for and none is made, which leaves nothing for the rest to do. */
    void stop() override
    {
    }
    void abDiscard() override
    {
    }
    void abMake() override
    {
    }
    void abMakeMore() override
    {
    }
    void abStopMaking() override
    {
    }
    void abContentShift(libecap::size_type) override
    {
    }
    void noteVbContentDone(bool) override
    {
    }
    void noteVbContentAvailable() override
    {
    }
    void visitEachOption(libecap::NamedValueVisitor &) const override
    {
    }

    libecap::Area abContent(libecap::size_type, libecap::size_type) override
    {
        return {};
    }

    const libecap::Area option(const libecap::Name &) const override
    {
        return {};
    }

  private:
    /* With bypass=on, Squid then carries on without us. */
    void give_up() noexcept
    {
        try {
            host->adaptationAborted();
        } catch (...) {
            /* Squid has ended the transaction itself. */
        }
    }

    libecap::shared_ptr<Channel> channel;
    libecap::host::Xaction *host;
};

void warn(const char *text)
{
    libecap::host::Host &host = libecap::MyHost();
    std::ostream *log = host.openDebug(libecap::ilCritical);
    if (!log)
        return;
    *log << "WARNING: " << text;
    host.closeDebug(log);
}

class Service : public libecap::adapter::Service
{
  public:
    /* Shared, because a transaction may outlive its service. */
    explicit Service(const libecap::shared_ptr<Channel> &shared) : channel(shared)
    {
    }

    std::string uri() const override
    {
        return ECAP_SERVICE_URI;
    }

    std::string tag() const override
    {
        return PACKAGE_VERSION;
    }

    void describe(std::ostream &out) const override
    {
        out << PACKAGE_STRING ": reports requests, and changes none";
    }

    /* Squid calls this again on each reload, with no stop() before it. */
    void configure(const libecap::Options &options) noexcept override
    {
        auto option = [&options](const char *name) {
            return options.option(libecap::Name(name)).toString();
        };
        try {
            if (!channel->configure(option("address"), option("port"), option("squid")))
                warn("inkling's ecap_service needs a numeric address= and port=, and reports "
                     "nothing without them. Run inkling squid-conf again.");
        } catch (...) {
            /* The earlier options stay in force. */
        }
    }

    void reconfigure(const libecap::Options &options) override
    {
        configure(options);
    }

    void stop() override
    {
        channel->close();
    }

    void retire() override
    {
        stop();
    }

    bool wantsUrl(const char *) const override
    {
        return channel->is_admitted();
    }

    MadeXactionPointer makeXaction(libecap::host::Xaction *host) override
    {
        return MadeXactionPointer(new Transaction(channel, host));
    }

  protected:
    libecap::shared_ptr<Channel> channel;
};

class Sink : public Service
{
  public:
    using Service::Service;

    std::string uri() const override
    {
        return ECAP_SINK_URI;
    }

    void configure(const libecap::Options &) noexcept override
    {
    }

    bool wantsUrl(const char *) const override
    {
        return true;
    }

    MadeXactionPointer makeXaction(libecap::host::Xaction *host) override
    {
        return MadeXactionPointer(new Transaction({}, host));
    }
};

/* No rule sends it a request: the snippet only tests whether it wants one. */
class Check : public Sink
{
  public:
    using Sink::Sink;

    std::string uri() const override
    {
        return ECAP_CHECK_URI;
    }

    bool wantsUrl(const char *) const override
    {
        return !channel->is_admitted();
    }
};

/* libecap takes the service over. Without one, Squid warns and bypasses it. */
bool register_service() noexcept
{
    try {
        /* Static, since the analyzer cannot see a system library take ownership. */
        libecap::shared_ptr<Channel> channel(new Channel);
        static Service *const services[] = {new Service(channel), new Sink(channel),
                                            new Check(channel)};
        return std::all_of(std::begin(services), std::end(services),
                           [](Service *each) { return libecap::RegisterVersionedService(each); });
    } catch (...) {
        return false;
    }
}

[[maybe_unused]] const bool registered = register_service();

} // namespace
} // namespace inkling
