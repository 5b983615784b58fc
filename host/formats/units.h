// The units that files name. Each factor is 0 for a text that is no such unit.
#ifndef SSW_HOST_FORMATS_UNITS_H
#define SSW_HOST_FORMATS_UNITS_H

#include <stdbool.h>

#define STANDARD_GRAVITY 9.80665

bool is_unit(const char *text);
double seconds_in(const char *unit);
double hertz_in(const char *unit);
double newtons_in(const char *unit);
// Of the length or the g with which a unit such as mm/s^2 or g/N begins.
double metres_in(const char *unit);

#endif
