// report.html: one page that works offline. The data is reduced here, to a bounded size; page.js
// draws it.
#ifndef SSW_HOST_REPORT_REPORT_H
#define SSW_HOST_REPORT_REPORT_H

#include "host/surface/survey.h"

// `record` is run.json.
bool write_report(const Survey *survey, const cJSON *record);

#endif
