#include "squid/snippet/spares.h"

#include "squid/snippet/icap_service.h"

void snippet_spares(struct buffer *out, const struct survey *survey, const char *service,
                    const char *terms)
{
    buffer_printf(out, "# A busy Squid aborts if a request's only service goes down just after it "
                       "was chosen.\n"
                       "# So there are spares, and the set is chosen only while two are up.\n");
    snippet_icap_service(out, survey, "inkling_spare_1", "reqmod", "reqmod");
    snippet_icap_service(out, survey, "inkling_spare_2", "reqmod", "reqmod");
    /* Squid passes over the rules of a service that is down. */
    buffer_printf(out,
                  "adaptation_service_set inkling_with_spares %s inkling_spare_1 inkling_spare_2\n"
                  "acl inkling_note_one_up annotate_transaction inkling_up=one\n"
                  "acl inkling_note_two_up annotate_transaction inkling_up=two\n"
                  "acl inkling_one_up note inkling_up one\n"
                  "acl inkling_two_up note inkling_up two\n"
                  "adaptation_access %s deny %s inkling_note_one_up\n"
                  "adaptation_access %s deny all\n"
                  "adaptation_access inkling_spare_1 deny inkling_one_up inkling_note_two_up\n"
                  "adaptation_access inkling_spare_1 deny all\n"
                  "adaptation_access inkling_with_spares allow inkling_two_up\n",
                  service, service, terms, service);
}
