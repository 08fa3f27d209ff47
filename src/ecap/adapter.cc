/* The eCAP service that Squid loads. It reports each request to the daemon and lets it through
 * untouched, within one call. It runs on Squid's only thread, so it must never wait or throw.
 *
 * Its options in squid.conf are address= and port=, which name the daemon, and squid=. */
#include "config.h"
#include "ecap/report.h"
#include "ecap/sender.h"

#include <libecap/adapter/service.h>
#include <libecap/adapter/xaction.h>
#include <libecap/common/registry.h>
#include <libecap/host/host.h>
#include <ostream>

namespace inkling
{
namespace
{

/* Shared, because a transaction may outlive its service. */
struct Channel {
    Sender sender;
    Report report;
    std::string squid_name;
};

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
            channel->sender.send(channel->report.write(*host, channel->squid_name));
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
            channel->squid_name = option("squid");
            if (!channel->sender.aim(option("address"), option("port")))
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
        channel->sender.close();
    }

    void retire() override
    {
        stop();
    }

    bool wantsUrl(const char *) const override
    {
        return true;
    }

    MadeXactionPointer makeXaction(libecap::host::Xaction *host) override
    {
        return MadeXactionPointer(new Transaction(channel, host));
    }

  private:
    libecap::shared_ptr<Channel> channel{new Channel};
};

/* libecap takes the service over. Without one, Squid warns and bypasses it. */
bool register_service() noexcept
{
    try {
        /* Static, since the analyzer cannot see a system library take ownership. */
        static Service *const service = new Service;
        return libecap::RegisterVersionedService(service);
    } catch (...) {
        return false;
    }
}

[[maybe_unused]] const bool registered = register_service();

} // namespace
} // namespace inkling
