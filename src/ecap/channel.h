/* What the module's services and transactions share: the way to the daemon, and whether it has
 * agreed to take requests. */
#ifndef INKLING_ECAP_CHANNEL_H
#define INKLING_ECAP_CHANNEL_H

#include "ecap/report.h"
#include "ecap/sender.h"

#include <chrono>

namespace inkling
{

class Channel
{
  public:
    /* Squid has read its configuration. False if the address or the port is not numeric. */
    bool configure(const std::string &address, const std::string &port, const std::string &name);

    /* Greets the daemon now and then until it agrees. Only configure() takes that back, since Squid
     * aborts if a service stops wanting a request for which it has just been chosen. */
    bool is_admitted() noexcept;

    void report(libecap::host::Xaction &host);
    void close() noexcept;

  private:
    using Clock = std::chrono::steady_clock;

    Sender sender;
    Report writer;
    std::string squid_name;
    std::string greeting;
    Clock::time_point next_greeting;
    bool admitted = false;
};

} // namespace inkling

#endif
