#include "ecap/channel.h"

namespace inkling
{

bool Channel::configure(const std::string &address, const std::string &port,
                        const std::string &name)
{
    admitted = false;
    squid_name = name;
    next_greeting = Clock::now();
    greeting = ECAP_GREETING_MARK "\n" + name + "\n" +
               std::to_string(next_greeting.time_since_epoch().count()) + "\n";
    bool is_aimed = sender.aim(address, port);
    is_admitted();
    return is_aimed;
}

bool Channel::is_admitted() noexcept
{
    constexpr std::chrono::milliseconds gap(100);
    admitted = admitted || sender.has_received(greeting);
    if (!admitted && Clock::now() >= next_greeting) {
        next_greeting = Clock::now() + gap;
        sender.send(greeting);
    }
    return admitted;
}

void Channel::report(libecap::host::Xaction &host)
{
    sender.send(writer.write(host, squid_name));
}

void Channel::close() noexcept
{
    sender.close();
}

} // namespace inkling
