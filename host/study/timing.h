// How long a study will take on the CPU.
#ifndef SSW_HOST_STUDY_TIMING_H
#define SSW_HOST_STUDY_TIMING_H

#include "host/study/study.h"

// Appends a line. With 0 threads it assumes all.
bool estimate_time(Study *study, int threads, Buffer *text);

#endif
