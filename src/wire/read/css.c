#include "wire/read/reading.h"

void read_css(struct reading *reading)
{
    (void)reading;
}
