// Brings a finished folder up to a sweep that has the same tables, or audits it, without solving
// its cases again.
#ifndef SSW_HOST_STUDY_REVISE_H
#define SSW_HOST_STUDY_REVISE_H

#include "host/results/folder.h"

// Whether anything that is made from the tables is out of date.
bool needs_revision(const Folder *folder);

// Gives `record` what the folder's own says of the solving, and clears the way. Returns in *kinds
// the outputs that are to be written.
bool open_revision(Folder *folder, cJSON *record, bool audits, int *kinds);
bool close_revision(const Folder *folder, cJSON *record, int kinds);

#endif
