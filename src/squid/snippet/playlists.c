#include "squid/snippet/playlists.h"

#include "squid/snippet/icap_service.h"

/* In RESPMOD, Squid bypasses a time-out or a refused connection, but a reset gives the viewer 500.
 * The second try may still reach the port of a dying daemon; the third is refused. */
static void write_retries(struct buffer *out, const struct survey *survey)
{
    if (!squid_conf_last(survey->conf, "icap_retry_limit"))
        buffer_printf(out, "# Otherwise a playlist that inkling holds as it dies fails with it.\n"
                           "icap_retry_limit 3\n");
}

/* Squid runs only the first service that matches, in the order of their first rules. */
static void write_precedence(struct buffer *out, const struct survey *survey)
{
    for (size_t i = 0; i < survey->adapter_count; i++) {
        const struct adapter *adapter = &survey->adapters[i];
        if (adapter->point == POINT_RESPMOD && !adapter->first_rule->early)
            buffer_printf(out,
                          "# This matches nothing, but puts your rules for %s ahead of inkling's.\n"
                          "adaptation_access %s allow !all\n",
                          adapter->name, adapter->name);
    }
}

void snippet_playlists(struct buffer *out, const struct survey *survey)
{
    if (!survey->settings->video_in_passing)
        return;
    buffer_printf(out, "\n# ICAP shows inkling the start of each video playlist, unchanged.\n");
    snippet_icap_service(out, survey, "inkling_playlists", "respmod", "playlists");
    write_retries(out, survey);
    write_precedence(out, survey);
    buffer_printf(out, "acl inkling_playlist_type rep_mime_type -i mpegurl dash\\+xml\n"
                       "acl inkling_playlist_status http_status 200 206\n"
                       "acl inkling_playlist_method method GET\n"
                       "acl inkling_playlist_authorization req_header Authorization .\n"
                       "adaptation_access inkling_playlists allow inkling_playlist_type "
                       "inkling_playlist_status inkling_playlist_method "
                       "!inkling_playlist_authorization !inkling_reqmod_login !inkling_port "
                       "!inkling_unchecked\n");
}
