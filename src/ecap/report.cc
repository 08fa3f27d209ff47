#include "ecap/report.h"

#include <algorithm>
#include <libecap/common/header.h>
#include <libecap/common/message.h>
#include <libecap/common/names.h>
#include <strings.h>

namespace inkling
{
namespace
{

constexpr std::string_view copied_headers[] = {ECAP_COPIED_HEADERS};
constexpr std::string_view omitted_headers[] = {ECAP_OMITTED_HEADERS};
constexpr std::string_view referrer[] = {"Referer"};

template <size_t count> bool is_among(std::string_view name, const std::string_view (&names)[count])
{
    return std::any_of(names, names + count, [name](std::string_view known) {
        return known.size() == name.size() &&
               strncasecmp(known.data(), name.data(), name.size()) == 0;
    });
}

std::string_view view(const libecap::Area &area)
{
    return {area.start, area.size};
}

} // namespace

/* No value may begin a line of its own. */
void Report::add(std::string_view part) noexcept
{
    overflowed |= part.size() > sizeof text - length;
    if (overflowed)
        return;
    std::replace_copy(part.begin(), part.end(), text + length, '\n', ' ');
    length += part.size();
}

void Report::end_line() noexcept
{
    overflowed |= length == sizeof text;
    if (!overflowed)
        text[length++] = '\n';
}

void Report::visit(const libecap::Name &name, const libecap::Area &value)
{
    if (is_among(name.image(), omitted_headers) ||
        (is_among(name.image(), referrer) && view(value).substr(0, 4) != "http"))
        return;
    add(name.image());
    add(":");
    if (is_among(name.image(), copied_headers))
        add(view(value));
    end_line();
}

std::string_view Report::write(libecap::host::Xaction &host, std::string_view squid_name)
{
    const libecap::Message &request = host.virgin();
    const auto &line = dynamic_cast<const libecap::RequestLine &>(request.firstLine());
    const libecap::Area client = host.option(libecap::metaClientIp);
    const libecap::Area label = host.option(label_name);
    length = 0;
    overflowed = false;
    for (std::string_view field :
         {std::string_view(ECAP_MARK), view(client), view(label), squid_name}) {
        add(field);
        end_line();
    }
    add(line.method().image());
    add(" ");
    add(view(line.uri()));
    add(" HTTP/1.1");
    end_line();
    request.header().visitEach(*this);
    return overflowed ? ECAP_MARK "\n" : std::string_view(text, length);
}

} // namespace inkling
