// The "joints" of the sweep file.
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/words.h"
#include "host/formats/csv.h"
#include "host/spec/keys.h"
#include "host/spec/spec.h"

// A joint as written: its own object or place, and the entry that it shares with the others of an
// "each".
typedef struct {
  const cJSON *own, *shared;
} Entry;

static const cJSON *lookup(Entry entry, const char *key) {
  return member(entry.own, key) ? member(entry.own, key) : member(entry.shared, key);
}

static bool set_items(const Json *json, const cJSON *node, JointSpec *joint, long long items) {
  if (items < 1 || items > MOST_LAW_ITEMS) {
    return REFUSE_AT(json, node, "has %lld values; a law takes 1 to %d", items, MOST_LAW_ITEMS);
  }
  if (joint->items && joint->items != items) {
    return REFUSE_AT(json, node, "has %lld values, but the law's other list has %d", items,
                     joint->items);
  }
  joint->items = (int)items;
  return true;
}

// A law's lists may be the columns of a CSV file.
static bool read_list(Arena *arena, const Spec *spec, const cJSON *file, JointSpec *joint,
                      int index) {
  const char *path = path_beside(arena, spec->json.path, file->valuestring);
  Csv csv;
  double *values;
  TRY(path);
  TRY(read_csv(arena, path, &csv));
  TRY(set_items(&spec->json, file, joint, csv.rows));
  TRY(csv_column(arena, &csv, law_description(joint->law)->keys[index].name, index, 2, &values));
  NEW(arena, joint->value[index], (size_t)joint->items);
  for (int i = 0; i < joint->items; i++) joint->value[index][i].constant = values[i];
  return true;
}

static bool parse_law_key(Arena *arena, const Spec *spec, Entry entry, JointSpec *joint,
                          int index) {
  const Json *json = &spec->json;
  const LawDescription *law = law_description(joint->law);
  const LawKey *key = law->keys + index;
  const cJSON *node = lookup(entry, key->name);
  if (key->flags & KEY_LIST && lookup(entry, "file")) {
    if (node) return REFUSE_AT(json, node, "give this or \"file\", not both");
    return read_list(arena, spec, lookup(entry, "file"), joint, index);
  }
  if (!node && !(key->flags & KEY_OPTIONAL)) {
    return REFUSE_AT(json, entry.own, "\"%s\" is missing; the law \"%s\" needs it", key->name,
                     law->name);
  }
  if (key->flags & KEY_COUNT) {
    // A count refines the key before it, and without that key one item is all there is.
    joint->items = lookup(entry, key[-1].name) ? (int)key->fallback : 1;
    TRY(json_int(json, node, 1, MOST_LAW_ITEMS, &joint->items));
  }
  NEW(arena, joint->value[index], key->flags & KEY_LIST ? (size_t)count_or_one(node) : 1);
  if (!(key->flags & KEY_LIST)) {
    return compile_expression(arena, json, node, spec->parameters, key->fallback,
                              joint->value[index]);
  }
  TRY(set_items(json, node, joint, count_or_one(node)));
  Expression *value = joint->value[index];
  FOR_EACH_OR_ONE(item, node) {
    TRY(compile_expression(arena, json, item, spec->parameters, 0, value++));
  }
  return true;
}

static bool parse_places(const Json *json, Entry entry, JointSpec *joint) {
  static const char *const contact_keys[] = {"normal", "tangent", "second_tangent"};
  const bool contact = law_description(joint->law)->states_per_item;
  const bool placed = !cJSON_IsObject(entry.own) || lookup(entry, "at") ||
                      lookup(entry, "between") || lookup(entry, "weights") ||
                      lookup(entry, "hinge") || lookup(entry, "bolt") || lookup(entry, "point");
  for (int d = 0; d < MAX_DIRECTIONS; d++) {
    const cJSON *place = lookup(entry, contact_keys[d]);
    if (place && !contact) return REFUSE_AT(json, place, "only the law \"contact\" has this");
    if (contact && (placed || (!place && d < 2))) {
      return REFUSE_AT(json, entry.own, "a contact's places are \"normal\" and \"tangent\"");
    }
    if (place) joint->place[joint->directions++] = place;
  }
  if (!contact) joint->place[joint->directions++] = entry.own;
  return true;
}

static bool parse_interface(Arena *arena, Spec *spec, Entry entry, JointSpec *joint) {
  const Json *json = &spec->json;
  const cJSON *node = lookup(entry, "interface");
  if (joint->law != find_law("contact")) {
    return REFUSE_AT(json, node, "only the law \"contact\" has this");
  }
  if (!member(node, "sides") == !member(node, "file")) {
    return REFUSE_AT(json, node, "needs \"sides\" or \"file\", not both");
  }
  FOR_EACH(item, entry.own) {
    if (word_index(PLACE_NAMES " normal tangent second_tangent", item->string) >= 0) {
      return REFUSE_AT(json, item, "give this or \"interface\", not both");
    }
  }
  joint->interface = true;
  for (; joint->directions < MAX_DIRECTIONS; joint->directions++) {
    joint->place[joint->directions] = node;
  }
  spec->interfaces++;
  TRY(compile_expression(arena, json, member(node, "gap_scale"), spec->parameters, 1,
                         &joint->gap_scale));
  return compile_expression(arena, json, member(node, "preload_scale"), spec->parameters, 1,
                            &joint->preload_scale);
}

static bool parse_pressures(Arena *arena, const Spec *spec, const cJSON *list, ClampSpec *clamp) {
  const int count = cJSON_GetArraySize(list);
  if (list && (count < 2 || count > MOST_LAW_ITEMS)) {
    return REFUSE_AT(&spec->json, list, "needs 2 to %d values, evenly along the edge",
                     MOST_LAW_ITEMS);
  }
  NEW(arena, clamp->pressure, (size_t)count);
  FOR_EACH(item, list) {
    TRY(compile_expression(arena, &spec->json, item, spec->parameters, 0,
                           clamp->pressure + clamp->pressures));
    clamp->pressures++;
  }
  return true;
}

// Moves the law's numbers to a clamp of the membrane.
static bool parse_clamp(Arena *arena, Spec *spec, Entry entry, JointSpec *joint) {
  const Json *json = &spec->json;
  MembraneSpec *membrane = &spec->membrane;
  const bool slips = joint->law == find_law("jenkins");
  const bool elastic = joint->law == find_law("linear") && !lookup(entry, "damping") &&
                       !lookup(entry, "loss_factor");
  if (!slips && !elastic) {
    return REFUSE_AT(json, entry.own,
                     "an edge takes the law \"jenkins\", or \"linear\" with only a stiffness");
  }
  GROW(arena, membrane->clamp, (size_t)membrane->clamps);
  ClampSpec *clamp = membrane->clamp + membrane->clamps;
  membrane->clamps++;
  *clamp = (ClampSpec){
      .node = entry.own, .joint = spec->joints - 1, .slips = slips, .stiffness = *joint->value[0]};
  if (slips) clamp->slip_force = *joint->value[1];
  TRY(json_choice(json, member(entry.own, "edge"), EDGE_NAMES, &clamp->edge));
  TRY(json_int(json, lookup(entry, "sliders"), 2, MOST_EDGE_SLIDERS, &clamp->sliders));
  TRY(parse_pressures(arena, spec, lookup(entry, "pressure"), clamp));
  joint->law = find_law("linear");
  for (int k = 0; k < law_key_count(law_description(joint->law)); k++) {
    NEW(arena, joint->value[k], 1);
  }
  return true;
}

// A contact has sliders of its own.
static bool check_no_clamp(const Json *json, Entry entry, const JointSpec *joint) {
  static const char *const keys[] = {"edge", "from", "to", "pressure", "sliders"};
  for (int k = 0; k < COUNT_OF(keys) - (joint->directions > 1); k++) {
    if (lookup(entry, keys[k])) {
      return REFUSE_AT(json, lookup(entry, keys[k]),
                       "only a joint with an \"edge\" of its own has this");
    }
  }
  return true;
}

static bool add_joint(Arena *arena, Spec *spec, Entry entry, const char *default_name) {
  const Json *json = &spec->json;
  if (spec->joints == MOST_JOINTS) {
    return REFUSE_AT(json, entry.own, "more than the limit of %d joints", MOST_JOINTS);
  }
  TRY(default_name);
  GROW(arena, spec->joint, (size_t)spec->joints);
  JointSpec *joint = spec->joint + spec->joints;
  spec->joints++;
  *joint = (JointSpec){.node = entry.own,
                       .name = text_member(entry.own, "name", default_name),
                       .law = find_law(lookup(entry, "law")->valuestring)};
  const LawDescription *law = law_description(joint->law);
  TRY(check_name(json, entry.own, joint->name));
  if (lookup(entry, "interface")) {
    TRY(parse_interface(arena, spec, entry, joint));
  } else {
    TRY(parse_places(json, entry, joint));
  }
  if (lookup(entry, "file") && strcmp(law->name, "table") != 0) {
    return REFUSE_AT(json, lookup(entry, "file"), "only the law \"table\" has this");
  }
  for (int i = 0; i < law_key_count(law); i++) TRY(parse_law_key(arena, spec, entry, joint, i));
  if (member(entry.own, "edge")) return parse_clamp(arena, spec, entry, joint);
  TRY(check_no_clamp(json, entry, joint));
  spec->traits |= law->traits;
  for (int i = 0; i < law_key_count(law); i++) {
    spec->traits |=
        law->keys[i].flags & KEY_FOLDS && lookup(entry, law->keys[i].name) ? LAW_FOLDS : 0;
  }
  return true;
}

bool parse_joints(Arena *arena, Spec *spec) {
  const Json *json = &spec->json;
  FOR_EACH(node, member(json->root, "joints")) {
    if (!cJSON_IsObject(node)) return REFUSE_AT(json, node, "must be an object");
    const char *name = text_member(node, "name", arena_print(arena, "joint%d", spec->joints + 1));
    const cJSON *each = member(node, "each");
    TRY(name);
    if (!each) TRY(add_joint(arena, spec, (Entry){node, NULL}, name));
    if (each && (!each->child || member(node, "at") || member(node, "between") ||
                 member(node, "weights"))) {
      return REFUSE_AT(json, each, "lists the joints' places, and stands in for any other");
    }
    int number = 0;
    FOR_EACH(item, each) {
      number++;
      TRY(add_joint(arena, spec, (Entry){item, node}, arena_print(arena, "%s%d", name, number)));
    }
  }
  return true;
}

uint64_t joint_parameters(const JointSpec *joint) {
  const LawDescription *law = law_description(joint->law);
  uint64_t used = joint->gap_scale.uses | joint->preload_scale.uses;
  for (int k = 0; k < law_key_count(law); k++) {
    for (int i = 0; i < (law->keys[k].flags & KEY_LIST ? joint->items : 1); i++) {
      used |= joint->value[k][i].uses;
    }
  }
  return used;
}

uint64_t parameters_of_joints(const Spec *spec) {
  uint64_t used = membrane_parameters(spec);
  for (int j = 0; j < spec->joints; j++) used |= joint_parameters(spec->joint + j);
  return used;
}
