/* The module's socket. It never blocks and raises no signal: a datagram that cannot leave at once
 * is lost. */
#ifndef INKLING_ECAP_SENDER_H
#define INKLING_ECAP_SENDER_H

#include <string>
#include <string_view>
#include <sys/socket.h>

namespace inkling
{

class Sender
{
  public:
    Sender() = default;
    Sender(const Sender &) = delete;
    Sender &operator=(const Sender &) = delete;
    ~Sender();

    /* Both are numeric, so no name is looked up. After a failure nothing is sent. */
    bool aim(const std::string &address, const std::string &port) noexcept;

    /* Opens the socket if need be. */
    void send(std::string_view datagram) noexcept;

    /* Whether this datagram has come in. It takes and drops whatever else has. */
    bool has_received(std::string_view datagram) noexcept;
    void close() noexcept;

  private:
    sockaddr_storage target{};
    socklen_t target_bytes = 0;
    int descriptor = -1;
};

} // namespace inkling

#endif
