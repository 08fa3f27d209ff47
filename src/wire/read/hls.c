#include "wire/read/reading.h"

void read_hls(struct reading *reading)
{
    (void)reading;
}
