// Where a team's cells lie. Both take a launch whose plan is still the host's.
#ifndef SSW_HOST_BACKEND_CUDA_LAYOUT_H
#define SSW_HOST_BACKEND_CUDA_LAYOUT_H

#include "kernels/cuda/launch.h"

void lay_out_fused_team(Launch *launch);
void lay_out_staged_team(Launch *launch);

#endif
