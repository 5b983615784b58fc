// The parts of the page's data.
#ifndef SSW_HOST_REPORT_PARTS_H
#define SSW_HOST_REPORT_PARTS_H

#include "host/report/numbers.h"
#include "host/surface/survey.h"

// Adds "results", "axes" and "maps": each result over each pair of parameters, and "flagged".
bool add_maps(const Survey *survey, cJSON *page);
// Adds "cases", "responses" and "loops" of the given cases, as far as their tables exist.
bool add_curves(const Survey *survey, const double *cases, int count, cJSON *page);

// Adds "interfaces": the contacts of the first few that contacts.csv has, if it exists.
bool add_interfaces(const Survey *survey, cJSON *page);

// Adds "paths": the rows at the peak of the first few cases that paths.csv has, if it exists.
bool add_peak_paths(const Survey *survey, cJSON *page);

// Adds "spreads": the distributions over a mistuned wheel's patterns.
bool add_spreads(const Survey *survey, cJSON *page);
// Adds "frequencies", if the cases have modes at nodal diameters or speeds.
bool add_diagrams(const Survey *survey, cJSON *page);

#endif
