#include "host/model/stored.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/base/words.h"
#include "host/formats/packed.h"

const char *const port_kind_names[] = {"joint", "load", "probe", "initial"};

cJSON *place_of(const Port *port) {
  cJSON *place = cJSON_CreateObject();
  if (!cJSON_IsObject(port->node)) {
    cJSON_AddItemToObject(place, cJSON_IsArray(port->node) ? "between" : "at",
                          cJSON_Duplicate(port->node, true));
  }
  FOR_EACH(item, cJSON_IsObject(port->node) ? port->node : NULL) {
    const bool decides =
        word_index(port->interface ? "sides file next_sector" : PLACE_NAMES " base",
                   item->string) >= 0 ||
        (port->kind == PORT_INITIAL && word_index("shape mode", item->string) >= 0);
    if (decides) cJSON_AddItemToObject(place, item->string, cJSON_Duplicate(item, true));
  }
  if (port->interface) cJSON_AddNumberToObject(place, "direction", port->direction);
  return place;
}

static cJSON *to_json(const Spec *spec, const Condensed *model) {
  const size_t modes = (size_t)model->modes;
  cJSON *root = cJSON_CreateObject();
  cJSON_AddNumberToObject(root, "format", CONDENSED_FORMAT);
  cJSON_AddStringToObject(root, "kind", "condensed model");
  cJSON_AddStringToObject(root, "version", SLIPSWEEP_VERSION);
  cJSON_AddStringToObject(root, "title", spec->title);
  cJSON_AddNumberToObject(root, "dofs", model->dofs);
  cJSON_AddNumberToObject(root, "removed", model->removed);
  cJSON_AddNumberToObject(root, "rigid", model->rigid);
  cJSON_AddNumberToObject(root, "normal", model->normal);
  cJSON_AddNumberToObject(root, "massless", model->massless);
  if (model->doubtful) cJSON_AddTrueToObject(root, "doubtful");
  if (isfinite(model->covered_hz)) cJSON_AddNumberToObject(root, "covered_hz", model->covered_hz);
  add_exact_numbers(root, "total_mass", model->mass, 3);
  add_exact_numbers(root, "stiffness", model->stiffness, modes);
  add_exact_numbers(root, "damping", model->damping, modes);
  add_exact_numbers(root, "loss", model->loss, modes);
  add_exact_numbers(root, "dashpots", model->dashpot, (size_t)model->dashpots);
  add_exact_numbers(root, "dashpot_shapes", model->dashpot_shape, (size_t)model->dashpots * modes);
  cJSON *ports = cJSON_AddArrayToObject(root, "ports");
  for (const Port *port = model->port; ports && port < model->port + model->ports; port++) {
    cJSON *item = cJSON_CreateObject();
    cJSON_AddItemToArray(ports, item);
    cJSON_AddStringToObject(item, "kind", port_kind_names[port->kind]);
    cJSON_AddItemToObject(item, "place", place_of(port));
    const size_t numbers = (size_t)port->count * modes;
    if (port->interface) {
      add_packed_numbers(item, "packed_shapes", port->shape, numbers);
    } else {
      add_exact_numbers(item, "shapes", port->shape, numbers);
    }
    if (port->contact) {
      add_packed_numbers(item, "packed_contacts", &port->contact->area,
                         (size_t)port->count * sizeof(Contact) / sizeof(double));
    }
  }
  return root;
}

bool write_condensed(const char *path, const Spec *spec, const Condensed *condensed, Error *error) {
  cJSON *root = to_json(spec, condensed);
  const bool saved = write_json(path, root, error);
  cJSON_Delete(root);
  return saved;
}

bool save_condensed(const char *path, const Spec *spec, const Condensed *condensed, Error *error) {
  if (condensed->lines) {
    return REFUSE(error, "%s: a model of FRFs has nothing to condense", spec->json.path);
  }
  if (!is_storable(spec)) {
    return REFUSE(
        error,
        "%s: a model with a plate, a cavity or paths cannot be saved; run the sweep as it is",
        spec->json.path);
  }
  if (condensed->family || spec->damping.uses) {
    return REFUSE(error,
                  "%s: a saved model is one set of modes, so it can be neither cyclic nor swept; "
                  "run the sweep on the matrices",
                  spec->json.path);
  }
  return write_condensed(path, spec, condensed, error);
}

static bool read_interface_port(Arena *arena, const Json *json, const cJSON *item, size_t modes,
                                Port *port) {
  size_t numbers;
  if (port->direction == 0) {
    double *contacts;
    TRY(json_packed_numbers(arena, json, item, "packed_contacts", &contacts, &numbers));
    port->contact = (const Contact *)contacts;
    port->count =
        (int)fmin(MOST_CONTACTS + 1, floor((double)numbers * sizeof(double) / sizeof(Contact)));
  }
  port->count = port[-port->direction].count;
  TRY(json_packed_numbers(arena, json, item, "packed_shapes", &port->shape, &numbers));
  bool sound = port->count > 0 && numbers == (size_t)port->count * modes;
  for (size_t i = 0; sound && i < numbers; i++) sound = isfinite(port->shape[i]);
  for (int c = 0; sound && port->contact && c < port->count; c++) sound = port->contact[c].area > 0;
  if (!sound) return REFUSE_AT(json, item, "is damaged");
  return true;
}

// A probe may use any saved place. A joint or a load needs one that had its residual vector.
static bool find_port(Arena *arena, const Json *json, const Spec *spec, int modes, Port *port) {
  cJSON *place = place_of(port);
  const cJSON *found = NULL;
  FOR_EACH(item, member(json->root, "ports")) {
    const int kind = word_index("joint load probe initial", text_member(item, "kind", ""));
    const bool serves =
        port->kind == PORT_INITIAL
            ? kind == PORT_INITIAL
            : kind >= 0 && kind <= (port->kind == PORT_PROBE ? PORT_PROBE : PORT_LOAD);
    if (serves && !found && cJSON_Compare(place, member(item, "place"), true)) found = item;
  }
  cJSON_Delete(place);
  if (!found) {
    return REFUSE_AT(&spec->json, port->node,
                     "%s was not saved with this place as a %s; condense the model again",
                     json->path, port_kind_names[port->kind]);
  }
  if (port->interface) return read_interface_port(arena, json, found, (size_t)modes, port);
  port->count = (int)fmax(1, cJSON_GetArraySize(member(found, "shapes")) / (double)modes);
  if (port->count > 1 && !member(port->node, "hinge")) {
    return REFUSE_AT(json, found, "has too many numbers");
  }
  return json_numbers(arena, json, found, "shapes", (size_t)port->count * (size_t)modes, -INFINITY,
                      &port->shape);
}

static bool from_json(Arena *arena, const Json *json, const Spec *spec, Condensed *model) {
  const cJSON *root = json->root;
  double *mass;
  TRY(check_stored_format(json, "condensed model", CONDENSED_FORMAT));
  model->modes = cJSON_GetArraySize(member(root, "stiffness"));
  model->dashpots = cJSON_GetArraySize(member(root, "dashpots"));
  model->covered_hz = number_member(root, "covered_hz", INFINITY);
  model->doubtful = cJSON_IsTrue(member(root, "doubtful"));
  if (model->modes < 1 || model->modes > 4 * MOST_MODES) {
    return REFUSE_AT(json, root, "has %d modes", model->modes);
  }
  const size_t modes = (size_t)model->modes;
  const size_t dashpots = (size_t)model->dashpots;
  TRY(json_int(json, member(root, "dofs"), 1, MOST_DOFS, &model->dofs));
  TRY(json_int(json, member(root, "removed"), 0, MOST_DOFS, &model->removed));
  TRY(json_int(json, member(root, "rigid"), 0, model->modes, &model->rigid));
  TRY(json_int(json, member(root, "normal"), 0, model->modes, &model->normal));
  TRY(json_int(json, member(root, "massless"), 0, model->modes, &model->massless));
  TRY(json_numbers(arena, json, root, "total_mass", 3, -INFINITY, &mass));
  TRY(json_numbers(arena, json, root, "stiffness", modes, 0, &model->stiffness));
  TRY(json_numbers(arena, json, root, "damping", modes, 0, &model->damping));
  TRY(json_numbers(arena, json, root, "loss", modes, 0, &model->loss));
  TRY(json_numbers(arena, json, root, "dashpots", dashpots, 0, &model->dashpot));
  TRY(json_numbers(arena, json, root, "dashpot_shapes", dashpots * modes, -INFINITY,
                   &model->dashpot_shape));
  memcpy(model->mass, mass, sizeof model->mass);
  for (int p = 0; p < model->ports; p++) {
    TRY(find_port(arena, json, spec, model->modes, model->port + p));
  }
  const bool in_time = works_in_time(spec);
  if (in_time && model->loss[modes - 1] != 0) {
    return REFUSE_AT(&spec->json, spec->analysis.node,
                     "time stepping cannot take the loss factor that %s was saved with",
                     json->path);
  }
  return true;
}

bool load_condensed(Arena *arena, const char *path, const Spec *spec, Condensed *condensed) {
  Json json = {.path = path, .error = arena->error};
  bool loaded = false;
  if (!path) goto done;
  if (!read_json(&json, MOST_MODEL_BYTES)) goto done;
  if (!from_json(arena, &json, spec, condensed)) goto done;
  loaded = true;

done:
  cJSON_Delete(json.root);
  return loaded;
}
