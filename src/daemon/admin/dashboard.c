#include "daemon/admin/dashboard.h"

#include "web/assets.h"

#define ASSET(type, bytes)                                                                         \
    ((struct asset){type "; charset=utf-8", {(const char *)(bytes), sizeof(bytes)}})

struct asset dashboard_asset(const char *path)
{
    if (strcmp(path, "/dashboard.css") == 0)
        return ASSET("text/css", web_dashboard_css);
    if (strcmp(path, "/dashboard.js") == 0)
        return ASSET("text/javascript", web_dashboard_js);
    if (strcmp(path, "/clusters.js") == 0)
        return ASSET("text/javascript", web_clusters_js);
    if (strcmp(path, "/chart.js") == 0)
        return ASSET("text/javascript", web_chart_js);
    if (strcmp(path, "/jobs.js") == 0)
        return ASSET("text/javascript", web_jobs_js);
    if (strcmp(path, "/show.js") == 0)
        return ASSET("text/javascript", web_show_js);
    if (strcmp(path, "/unlocked.js") == 0)
        return ASSET("text/javascript", web_unlocked_js);
    return ASSET("text/html", web_index_html);
}
