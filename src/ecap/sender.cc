#include "ecap/sender.h"

#include <cstring>
#include <netdb.h>
#include <unistd.h>

namespace inkling
{

Sender::~Sender()
{
    close();
}

bool Sender::aim(const std::string &address, const std::string &port) noexcept
{
    close();
    target_bytes = 0;
    addrinfo hints{};
    hints.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV;
    hints.ai_socktype = SOCK_DGRAM;
    addrinfo *found = nullptr;
    if (port.empty() || getaddrinfo(address.c_str(), port.c_str(), &hints, &found) != 0)
        return false;
    target_bytes = found->ai_addrlen;
    std::memcpy(&target, found->ai_addr, target_bytes);
    freeaddrinfo(found);
    return true;
}

/* Not connected: that would lose the first datagram after the daemon has been away. */
void Sender::send(std::string_view datagram) noexcept
{
    if (descriptor < 0 && target_bytes)
        descriptor = socket(target.ss_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor >= 0)
        sendto(descriptor, datagram.data(), datagram.size(), MSG_NOSIGNAL,
               reinterpret_cast<const sockaddr *>(&target), target_bytes);
}

bool Sender::has_received(std::string_view datagram) noexcept
{
    constexpr int most_datagrams = 64; /* so that a flood cannot hold Squid */
    char text[256];
    for (int i = 0; descriptor >= 0 && i < most_datagrams; i++) {
        ssize_t length = recv(descriptor, text, sizeof text, 0);
        if (length < 0)
            break;
        if (std::string_view(text, static_cast<size_t>(length)) == datagram)
            return true;
    }
    return false;
}

void Sender::close() noexcept
{
    if (descriptor >= 0)
        ::close(descriptor);
    descriptor = -1;
}

} // namespace inkling
