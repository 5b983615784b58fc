#include "host/results/roles.h"

static const cJSON *first_objective(const cJSON *study) {
  return first_child(member(study, member(study, "objectives") ? "objectives" : "objective"));
}

const char *main_result(Arena *arena, const cJSON *study, const Table *cases) {
  static const char *const suffixes[] = {"peak", "max"};
  const cJSON *probes = member(study, "probes");
  if (first_objective(study)) return text_member(first_objective(study), "name", NULL);
  for (int i = 0; i < COUNT_OF(suffixes) && cJSON_GetArraySize(probes); i++) {
    const char *name =
        arena_print(arena, "%s_%s", text_member(probes->child, "name", ""), suffixes[i]);
    if (name && find_column(cases, name) >= 0) return name;
  }
  return NULL;
}

// Release 0.1 did not record it.
bool is_chosen(const cJSON *parameter) {
  if (member(parameter, "chosen")) return cJSON_IsTrue(member(parameter, "chosen"));
  return !cJSON_IsTrue(member(parameter, "load")) && number_member(parameter, "count", 0) != 1;
}

static bool is_listed_load(const cJSON *parameter) {
  return cJSON_IsTrue(member(parameter, "load")) && number_member(parameter, "count", 0) > 1 &&
         !is_chosen(parameter);
}

Roles find_roles(Arena *arena, const cJSON *study, const Table *cases) {
  const char *objective = main_result(arena, study, cases);
  Roles roles = {.objective = objective ? find_column(cases, objective) : -1,
                 .sign = number_member(first_objective(study), "sign", 1)};
  double sets = 1;
  FOR_EACH(parameter, member(study, "parameters")) {
    if (is_listed_load(parameter)) sets *= number_member(parameter, "count", 0);
  }
  const bool for_each_load = sets <= MOST_LOAD_SETS && !member(study, "objectives");
  FOR_EACH(parameter, member(study, "parameters")) {
    const int column = find_column(cases, text_member(parameter, "name", ""));
    const double count = number_member(parameter, "count", 0);
    Columns *own = is_chosen(parameter)                         ? &roles.chosen
                   : for_each_load && is_listed_load(parameter) ? &roles.loads
                                                                : &roles.scattered;
    if (column < 0 || count == 1 || member(parameter, "unused") || own->count == MOST_PARAMETERS) {
      continue;
    }
    own->column[own->count++] = column;
    own->sampled = own->sampled || count == 0;
  }
  return roles;
}

const char *list_columns(Arena *arena, const Table *table, const Columns *columns) {
  const char *list = "";
  for (int i = 0; list && i < columns->count; i++) {
    list = arena_print(arena, "%s%s%s", list, i ? ", " : "", table->names[columns->column[i]]);
  }
  return list ? list : "";
}
