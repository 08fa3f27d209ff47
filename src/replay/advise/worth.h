/* What makes inkling worth running. `advise` and `status` judge by the same bounds, and by the same
 * gain: the hits that prefetching adds, as a share of all requests, with a tunnel as one request.
 */
#ifndef INKLING_REPLAY_ADVISE_WORTH_H
#define INKLING_REPLAY_ADVISE_WORTH_H

#define WORTHWHILE_POINTS 3.0
#define MARGINAL_POINTS 1.0
#define WORTHWHILE_BYTE_SHARE 0.05 /* video and packages are few requests, and many bytes */

enum {
    VERDICT_LEAST_REPLIES = 1000
};

#endif
