#include "squid/fit/misfits.h"

#include "base/alloc.h"

#include <stdlib.h>

static void misfit_free(struct misfit *misfit)
{
    free(misfit->file);
    free(misfit->trouble);
    free(misfit->fix);
}

void fit_add(struct fit *fit, struct misfit misfit)
{
    size_t at = fit->count;
    if (at == FIT_MOST_MISFITS && misfit.stops & ~fit->stops)
        misfit_free(&fit->misfits[at = --fit->count]);
    fit->stops |= misfit.stops;
    if (at == FIT_MOST_MISFITS)
        return;
    misfit.file = alloc_string(misfit.file);
    misfit.trouble = alloc_string(misfit.trouble);
    misfit.fix = alloc_string(misfit.fix);
    fit->misfits[fit->count++] = misfit;
}

void fit_copy(struct fit *to, const struct fit *from)
{
    fit_free(to);
    *to = *from;
    to->count = 0;
    for (size_t i = 0; i < from->count; i++)
        fit_add(to, from->misfits[i]);
}

void fit_free(struct fit *fit)
{
    for (size_t i = 0; i < fit->count; i++)
        misfit_free(&fit->misfits[i]);
    *fit = (struct fit){0};
}
