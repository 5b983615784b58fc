// The numbers of the "model" that may be expressions: its damping, and the factors on its matrices.
#include <math.h>

#include "host/base/limits.h"
#include "host/spec/spec.h"
#include "kernels/laws/table.h"

#define SPEED_ROUNDING 1e-9  // relative: a speed this near the last export's is that speed
enum { STENCIL = 3 };  // of speeds: a stiffness is nearly quadratic in the square of the speed

static bool parse_damping_number(Arena *arena, Spec *spec, const cJSON *node, double most,
                                 Expression *expression) {
  TRY(compile_expression(arena, &spec->json, node, spec->parameters, 0, expression));
  spec->damping.uses |= expression->uses;
  if (expression->uses) return true;
  const double value = evaluate(expression, NULL);
  if (cJSON_IsNumber(node)) return json_number(&spec->json, node, 0, most, &(double){0});
  if (!(value >= 0 && value <= most && isfinite(value))) {
    return REFUSE_AT(&spec->json, node, "must be from 0 to %g, but is %g", most, value);
  }
  return true;
}

static bool parse_damping(Arena *arena, Spec *spec, const cJSON *node) {
  const Json *json = &spec->json;
  DampingSpec *damping = &spec->damping;
  const cJSON *modal = member(node, "modal");
  const cJSON *rayleigh = member(node, "rayleigh");
  const cJSON *loss = member(node, "loss_factor");
  if (modal && count_or_one(modal) == 0) return REFUSE_AT(json, modal, "the list is empty");
  NEW(arena, damping->ratio, (size_t)count_or_one(modal));
  FOR_EACH_OR_ONE(ratio, modal) {
    TRY(parse_damping_number(arena, spec, ratio, MOST_DAMPING, damping->ratio + damping->ratios));
    damping->ratios++;
  }
  TRY(parse_damping_number(arena, spec, member(rayleigh, "mass"), INFINITY, &damping->by_mass));
  TRY(parse_damping_number(arena, spec, member(rayleigh, "stiffness"), INFINITY,
                           &damping->by_stiffness));
  TRY(parse_damping_number(arena, spec, loss, MOST_DAMPING, &damping->loss));
  if (has_loss_factor(spec) && works_in_time(spec)) {
    return REFUSE_AT(
        json, joint_loss_factor(spec) ? joint_loss_factor(spec) : loss,
        "\"%s\" cannot take a loss factor, which exists only in the frequency domain; use \"hhb\" "
        "alone, or a modal ratio of half of it",
        spec->analysis.stability ? "stability" : text_member(spec->analysis.node, "type", ""));
  }
  return true;
}

static bool may_be_positive(const Expression *number) {
  return number->uses || evaluate(number, NULL) > 0;
}

const cJSON *joint_loss_factor(const Spec *spec) {
  for (const JointSpec *joint = spec->joint; joint < spec->joint + spec->joints; joint++) {
    if (joint->law == LAW_linear && may_be_positive(joint->value[LINEAR_LOSS_KEY])) {
      return member(joint->node, "loss_factor") ? member(joint->node, "loss_factor") : joint->node;
    }
  }
  return NULL;
}

bool has_loss_factor(const Spec *spec) {
  return may_be_positive(&spec->damping.loss) || joint_loss_factor(spec);
}

static bool add_piece(Arena *arena, Spec *spec, PieceSpec piece) {
  if (spec->pieces == MOST_PIECES) {
    return REFUSE_AT(&spec->json, piece.node, "more than the limit of %d matrices", MOST_PIECES);
  }
  GROW(arena, spec->piece, (size_t)spec->pieces);
  spec->piece[spec->pieces++] = piece;
  return true;
}

static bool parse_sum(Arena *arena, Spec *spec, const cJSON *sum, PieceSpec piece) {
  const Json *json = &spec->json;
  bool sized = false;
  FOR_EACH(item, sum) {
    const bool placed = member(item, "at") || member(item, "between") || member(item, "weights");
    if (placed == (member(item, "matrix") != NULL)) {
      return REFUSE_AT(json, item, "needs a \"matrix\" or a place, not both");
    }
    sized = sized || !placed;
    piece.node = item;
    TRY(compile_expression(arena, json, member(item, "factor"), spec->parameters, 1,
                           &piece.factor));
    TRY(add_piece(arena, spec, piece));
  }
  if (!sized) return REFUSE_AT(json, sum, "needs at least one \"matrix\"");
  return true;
}

static bool parse_speeds(Arena *arena, Spec *spec, const cJSON *list, PieceSpec piece) {
  const Json *json = &spec->json;
  double *rpm;
  if (!member(member(json->root, "model"), "speed_rpm")) {
    return REFUSE_AT(json, list, "needs the model's \"speed_rpm\", at which they are interpolated");
  }
  piece.speeds = cJSON_GetArraySize(list);
  if (piece.speeds < 2) return REFUSE_AT(json, list, "needs at least two speeds");
  NEW(arena, rpm, (size_t)piece.speeds);
  piece.rpm = rpm;
  piece.factor = spec->speed;
  FOR_EACH(item, list) {
    if (!cJSON_IsObject(item)) return REFUSE_AT(json, item, "must be an object");
    TRY(json_number(json, member(item, "rpm"), 0, INFINITY, rpm + piece.speed));
    if (piece.speed && rpm[piece.speed] <= rpm[piece.speed - 1]) {
      return REFUSE_AT(json, item, "the speeds must rise");
    }
    piece.node = item;
    TRY(add_piece(arena, spec, piece));
    piece.speed++;
  }
  return true;
}

static bool parse_pieces(Arena *arena, Spec *spec, const cJSON *part) {
  for (int of_mass = 0; of_mass < 2; of_mass++) {
    const cJSON *node = member(part, of_mass ? "mass" : "stiffness");
    const cJSON *sum = member(node, "sum");
    const cJSON *speeds = member(node, "speeds");
    const PieceSpec piece = {.owner = node, .of_mass = of_mass};
    if (cJSON_IsObject(node) &&
        (sum || speeds ? cJSON_GetArraySize(node) > 1 : !member(node, "file"))) {
      return REFUSE_AT(&spec->json, node, "needs one of \"file\", \"sum\" and \"speeds\"");
    }
    if (sum) TRY(parse_sum(arena, spec, sum, piece));
    if (speeds) TRY(parse_speeds(arena, spec, speeds, piece));
  }
  return true;
}

bool parse_model(Arena *arena, Spec *spec) {
  const cJSON *model = member(spec->json.root, "model");
  TRY(parse_damping(arena, spec, member(model, "damping")));
  TRY(compile_expression(arena, &spec->json, member(model, "speed_rpm"), spec->parameters, 0,
                         &spec->speed));
  TRY(parse_pieces(arena, spec, model));
  FOR_EACH(part, member(model, "parts")) TRY(parse_pieces(arena, spec, part));
  if (!spec->membrane.stretching || !piece_parameters(spec)) return true;
  return REFUSE_AT(
      &spec->json, spec->membrane.stretching,
      "cannot stretch in a model whose matrices are swept; give it \"stretches\": false");
}

// Lagrange's weight in the square of the speed, among the exports around it.
static double speed_weight(const PieceSpec *piece, double speed) {
  const double *rpm = piece->rpm;
  const int last = piece->speeds - 1;
  if (!(speed >= rpm[0] * (1 - SPEED_ROUNDING) && speed <= rpm[last] * (1 + SPEED_ROUNDING))) {
    return NAN;
  }
  const int count = piece->speeds < STENCIL ? piece->speeds : STENCIL;
  int first = 0;
  while (first + count <= last && rpm[first + 1] < speed) first++;
  double weight = piece->speed >= first && piece->speed < first + count;
  for (int other = first; other < first + count; other++) {
    if (other == piece->speed) continue;
    weight *=
        (pow(speed, 2) - pow(rpm[other], 2)) / (pow(rpm[piece->speed], 2) - pow(rpm[other], 2));
  }
  return weight;
}

double piece_factor(const PieceSpec *piece, const double *parameters) {
  const double value = evaluate(&piece->factor, parameters);
  return piece->rpm ? speed_weight(piece, fabs(value)) : value;
}

uint64_t piece_parameters(const Spec *spec) {
  uint64_t used = 0;
  for (int i = 0; i < spec->pieces; i++) used |= spec->piece[i].factor.uses;
  return used;
}

uint64_t structure_parameters(const Spec *spec) {
  const uint64_t of_loads = spec->wheel.expanded ? spec->wheel.order.uses : 0;
  return piece_parameters(spec) | spec->damping.uses | spec->wheel.mistuning.uses | of_loads;
}

uint64_t condition_parameters(const Spec *spec) {
  return spec->wheel.order.uses | spec->speed.uses | spec->analysis.band.uses |
         spec->wheel.mistuning.deviation.uses;
}
uint64_t mistuning_parameters(const Spec *spec) {
  const uint64_t of_others = piece_parameters(spec) | spec->damping.uses | spec->wheel.order.uses |
                             spec->analysis.band.uses | parameters_of_joints(spec) |
                             load_parameters(spec);
  return spec->wheel.mistuning.uses & ~of_others;
}
uint64_t designed_parameters(const Spec *spec) {
  const MistuningSpec *mistuning = &spec->wheel.mistuning;
  uint64_t of_chance = mistuning->seed.uses;
  for (ScatterKind kind = 0; kind < SCATTER_KINDS; kind++) {
    of_chance |= mistuning->scatter[kind].deviation.uses;
  }
  const uint64_t of_running = spec->wheel.order.uses | spec->speed.uses | mistuning->deviation.uses;
  return (parameters_of_joints(spec) | structure_parameters(spec) | spec->cavity.damping.uses) &
         ~(of_running | of_chance);
}

bool check_one_set_of_modes(const Spec *spec, const cJSON *node) {
  if (!spec->wheel.node && !piece_parameters(spec)) return true;
  return REFUSE_AT(&spec->json, node, "does not go with %s",
                   spec->wheel.node ? "\"cyclic\"" : "matrices that are swept");
}
