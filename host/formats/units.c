#include "host/formats/units.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "host/base/error.h"
#include "host/base/words.h"

typedef struct {
  const char *names;  // in lower case
  double factor;
} Unit;

static double factor_of(const Unit *unit, int units, const char *text, size_t length) {
  char word[16];
  if (length == 0 || length >= sizeof word) return 0;
  for (size_t i = 0; i < length; i++) word[i] = (char)tolower((unsigned char)text[i]);
  word[length] = 0;
  for (int i = 0; i < units; i++) {
    if (word_index(unit[i].names, word) >= 0) return unit[i].factor;
  }
  return 0;
}

double seconds_in(const char *unit) {
  static const Unit known[] = {{"s sec secs second seconds", 1},
                               {"ms msec millisec milliseconds", 1e-3},
                               {"us µs μs usec microseconds", 1e-6},
                               {"ns", 1e-9},
                               {"min minutes", 60}};
  return factor_of(known, COUNT_OF(known), unit, strlen(unit));
}

double hertz_in(const char *unit) {
  static const Unit known[] = {
      {"hz", 1}, {"khz", 1e3}, {"rad/s rad/sec", 0.5 / M_PI}, {"rpm cpm", 1. / 60}};
  return factor_of(known, COUNT_OF(known), unit, strlen(unit));
}

double newtons_in(const char *unit) {
  static const Unit known[] = {{"n", 1},
                               {"kn", 1e3},
                               {"lbf lb lbs", 4.4482216152605},
                               {"kgf", STANDARD_GRAVITY},
                               {"kip", 4448.2216152605}};
  return factor_of(known, COUNT_OF(known), unit, strlen(unit));
}

double metres_in(const char *unit) {
  static const Unit known[] = {{"m", 1},
                               {"cm", 1e-2},
                               {"mm", 1e-3},
                               {"um µm μm", 1e-6},
                               {"in inch", 0.0254},
                               {"ft", 0.3048},
                               {"g gn gs g's", STANDARD_GRAVITY}};
  unit += *unit == '(';
  return factor_of(known, COUNT_OF(known), unit, strcspn(unit, "/) "));
}

bool is_unit(const char *text) {
  static const Unit others[] = {
      {"- 1 % v mv nm rad deg ° kg t pa kpa mpa gpa psi °c strain n/m n/mm kn/m kn/mm n/m^3 ns/m",
       1}};
  return seconds_in(text) || hertz_in(text) || newtons_in(text) || metres_in(text) ||
         factor_of(others, 1, text, strlen(text));
}
