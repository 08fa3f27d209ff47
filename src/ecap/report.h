/* Puts a request's facts into the form of wire/ecap_format.h. */
#ifndef INKLING_ECAP_REPORT_H
#define INKLING_ECAP_REPORT_H

#include "wire/ecap_format.h"

#include <libecap/common/name.h>
#include <libecap/common/named_values.h>
#include <libecap/host/xaction.h>
#include <string_view>

namespace inkling
{

class Report : private libecap::NamedValueVisitor
{
  public:
    /* The result lasts until the next call. Whatever Squid throws is passed on. */
    std::string_view write(libecap::host::Xaction &host, std::string_view squid_name);

  private:
    void visit(const libecap::Name &name, const libecap::Area &value) override;
    void add(std::string_view part) noexcept;
    void end_line() noexcept;

    const libecap::Name label_name{ECAP_LABEL_NAME};
    char text[ECAP_MOST_BYTES] = {};
    size_t length = 0;
    bool overflowed = false;
};

} // namespace inkling

#endif
