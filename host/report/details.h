// The tables that only chosen cases have.
#ifndef SSW_HOST_REPORT_DETAILS_H
#define SSW_HOST_REPORT_DETAILS_H

#include "host/results/folder.h"
#include "host/surface/survey.h"

// Appends some rows of one case to a list, as its "key" and its "columns".
void add_case_rows(const Survey *survey, const Table *table, const Buffer *rows, cJSON *list);

// Has a table of the folder read into the list, if it exists. `rows` is for the reader to work in.
typedef bool DetailReader(const Survey *survey, TableReader *reader, Buffer *rows, cJSON *list);
bool add_from_table(const Survey *survey, const char *name, DetailReader *read, cJSON *list);

#endif
