// The kind of fit that searches with the batched solver: a sweep's parameters from measured
// responses.
#ifndef SSW_HOST_STUDY_FIT_RESPONSE_H
#define SSW_HOST_STUDY_FIT_RESPONSE_H

#include "host/backend/select.h"
#include "host/fit/fit.h"

// `node` is the fit file's "response".
bool fit_response(Fit *fit, const Json *json, const cJSON *node, BackendChoice backend);

#endif
