#include "wire/read/reading.h"

void read_html(struct reading *reading)
{
    (void)reading;
}
