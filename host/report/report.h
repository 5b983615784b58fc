// report.html: one page that works offline. The data is reduced here, to a bounded size; page.js
// draws it.
#ifndef SSW_HOST_REPORT_REPORT_H
#define SSW_HOST_REPORT_REPORT_H

#include "host/surface/survey.h"

// `record` is run.json.
bool write_report(const Survey *survey, const cJSON *record);

// For the page's parts. Numbers get five significant digits, and null where there is none.
void add_short_numbers(cJSON *parent, const char *key, const double *values, size_t count,
                       size_t stride);

// Adds "results", "axes" and "maps": each result over each pair of parameters, and "flagged".
bool add_maps(const Survey *survey, cJSON *page);
// Adds "responses" and "loops" of the given cases, as far as their tables exist.
bool add_curves(const Survey *survey, const double *cases, int count, cJSON *page);

#endif
