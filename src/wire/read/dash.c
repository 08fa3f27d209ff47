#include "wire/read/reading.h"

void read_dash(struct reading *reading)
{
    (void)reading;
}
