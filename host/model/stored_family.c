// A family in the cache. It is one list of numbers with a checksum, and the same functions walk it
// to write and to read.
#include <string.h>

#include "host/base/file.h"
#include "host/base/number.h"
#include "host/formats/packed.h"
#include "host/model/family.h"
#include "host/model/stored.h"

#define FAMILY_KIND "cached family of modes"

typedef struct {
  Arena *arena;  // NULL while writing
  Buffer written;
  double *next, *end;  // while reading
} Tape;

static bool pass_number(Tape *tape, double *value) {
  if (!tape->arena) {
    buffer_append(&tape->written, value, sizeof *value);
    return true;
  }
  TRY(tape->next < tape->end);
  *value = *tape->next++;
  return true;
}

static bool pass_ints(Tape *tape, int *const *value, int count) {
  for (int i = 0; i < count; i++) {
    double number = *value[i];
    TRY(pass_number(tape, &number));
    *value[i] = (int)number;
  }
  return true;
}

static bool pass_flag(Tape *tape, bool *flag) {
  double number = *flag;
  TRY(pass_number(tape, &number));
  *flag = number != 0;
  return true;
}

// The array may be NULL.
static bool pass_array(Tape *tape, double **array, ptrdiff_t count) {
  bool present = *array;
  TRY(pass_flag(tape, &present));
  if (!present) return true;
  if (!tape->arena) {
    buffer_append(&tape->written, *array, (size_t)count * sizeof **array);
    return true;
  }
  TRY(count <= tape->end - tape->next);
  *array = tape->next;
  tape->next += count;
  return true;
}

static bool pass_split(Tape *tape, Split *split, ptrdiff_t count) {
  return pass_array(tape, &split->re, count) && pass_array(tape, &split->im, count);
}

static bool pass_wave(Tape *tape, const Spec *spec, ptrdiff_t vectors, Wave *wave) {
  int *const counts[] = {&wave->modes, &wave->rigid, &wave->massless};
  TRY(pass_ints(tape, counts, COUNT_OF(counts)));
  const ptrdiff_t modes = wave->modes;
  if (modes == 0) return true;
  TRY(pass_array(tape, &wave->stiffness, modes));
  TRY(pass_array(tape, &wave->damping, modes));
  TRY(pass_split(tape, &wave->shape, modes * vectors));
  if (tape->arena) NEW(tape->arena, wave->piece, (size_t)spec->pieces);
  for (int i = 0; i < spec->pieces; i++) TRY(pass_split(tape, wave->piece + i, modes * modes));
  return true;
}

static bool pass_family(Tape *tape, const Spec *spec, Family *family) {
  int *const counts[] = {&family->waves, &family->vectors, &family->dashpots};
  TRY(pass_ints(tape, counts, COUNT_OF(counts)));
  TRY(pass_array(tape, &family->factor, spec->pieces));
  if (tape->arena) NEW(tape->arena, family->wave, (size_t)family->waves);
  for (int n = 0; n < family->waves; n++) {
    TRY(pass_wave(tape, spec, family->vectors, family->wave + n));
  }
  if (!spec->wheel.expanded) return true;

  const ptrdiff_t modes = family->wave->modes;
  if (tape->arena) NEW(tape->arena, family->mode, (size_t)modes);
  for (WheelMode *mode = family->mode; mode < family->mode + modes; mode++) {
    int *const fields[] = {&mode->diameter, &mode->partner, &mode->sign, &mode->rank};
    TRY(pass_ints(tape, fields, COUNT_OF(fields)));
  }
  return pass_array(tape, &family->mistuned, modes * modes);
}

static bool pass_port(Tape *tape, const Spec *spec, int modes, Port *port) {
  double *contacts = (double *)port->contact;
  TRY(pass_ints(tape, (int *const[]){&port->count}, 1));
  const ptrdiff_t copies = (ptrdiff_t)port->count * sector_copies(spec);
  TRY(pass_array(tape, &contacts, copies * (ptrdiff_t)(sizeof(Contact) / sizeof(double))));
  port->contact = (const Contact *)contacts;
  return pass_array(tape, &port->shape, (ptrdiff_t)port->count * modes);
}

static bool pass_model(Tape *tape, const Spec *spec, Condensed *model) {
  int *const counts[] = {&model->dofs,   &model->removed,  &model->modes,   &model->rigid,
                         &model->normal, &model->massless, &model->dashpots};
  Family *family = (Family *)model->family;
  TRY(pass_ints(tape, counts, COUNT_OF(counts)));
  TRY(pass_flag(tape, &model->doubtful));
  TRY(pass_number(tape, &model->covered_hz));
  for (int d = 0; d < COUNT_OF(model->mass); d++) TRY(pass_number(tape, model->mass + d));
  TRY(pass_array(tape, &model->dashpot, model->dashpots));
  for (int p = 0; p < model->ports; p++) TRY(pass_port(tape, spec, model->modes, model->port + p));
  if (tape->arena) NEW(tape->arena, family, 1);
  model->family = family;
  return pass_family(tape, spec, family);
}

// The hash's upper bits, which a JSON number holds exactly.
static double checksum(const void *data, size_t bytes) {
  return (double)(uint32_t)(hash_bytes(0, data, bytes) >> 32);
}

bool write_family(const char *path, const Spec *spec, const Condensed *condensed, Error *error) {
  Tape tape = {0};
  Condensed walked = *condensed;
  cJSON *root = cJSON_CreateObject();
  pass_model(&tape, spec, &walked);
  cJSON_AddNumberToObject(root, "format", CONDENSED_FORMAT);
  cJSON_AddStringToObject(root, "kind", FAMILY_KIND);
  cJSON_AddNumberToObject(root, "checksum", checksum(tape.written.data, tape.written.size));
  add_packed_numbers(root, "numbers", (const double *)tape.written.data,
                     tape.written.size / sizeof(double));
  const bool saved = buffer_check(&tape.written, error) && write_json(path, root, error);
  cJSON_Delete(root);
  buffer_release(&tape.written);
  return saved;
}

static bool read_family(Arena *arena, const Json *json, const Spec *spec, Condensed *condensed) {
  Tape tape = {.arena = arena};
  size_t count;
  TRY(check_stored_format(json, FAMILY_KIND, CONDENSED_FORMAT));
  TRY(json_packed_numbers(arena, json, json->root, "numbers", &tape.next, &count));
  tape.end = tape.next + count;
  const bool whole =
      number_member(json->root, "checksum", -1) == checksum(tape.next, count * sizeof(double));
  if (whole && pass_model(&tape, spec, condensed) && tape.next == tape.end) return true;
  return REFUSE_AT(json, json->root, "is damaged");
}

bool load_family(Arena *arena, const char *path, const Spec *spec, Condensed *condensed) {
  Json json = {.path = path, .error = arena->error};
  const bool loaded =
      read_json(&json, MOST_MODEL_BYTES) && read_family(arena, &json, spec, condensed);
  cJSON_Delete(json.root);
  return loaded;
}
