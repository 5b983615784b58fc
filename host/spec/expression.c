#include "host/spec/expression.h"

#include <math.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"

// The code is in reverse Polish order. An operation is its own character, or one of these.
enum { PUSH_NUMBER = 1, PUSH_PARAMETER, NEGATE, CALL };

struct Instruction {
  int operation, index;
  double number;
};

static const struct {
  const char *name;
  double (*call)(double);
} functions[] = {{"sqrt", sqrt}, {"exp", exp}, {"log", log},
                 {"sin", sin},   {"cos", cos}, {"abs", fabs}};

typedef struct {
  Arena *arena;
  const Json *json;
  const cJSON *node;
  Scope scope;
  const char *at;
  int depth, length;
  Instruction *code;
  uint64_t uses;
} Parser;

static bool emit(Parser *parser, int operation, int index, double number) {
  GROW(parser->arena, parser->code, (size_t)parser->length);
  parser->code[parser->length++] = (Instruction){operation, index, number};
  return true;
}

static bool accept(Parser *parser, const char *token) {
  parser->at = skip_blanks(parser->at);
  if (strncmp(parser->at, token, strlen(token)) != 0) return false;
  parser->at += strlen(token);
  return true;
}

static bool expected(const Parser *parser, const char *what) {
  const char *text = parser->node->valuestring;
  return REFUSE_AT(parser->json, parser->node, "in \"%.80s\", %s is expected at character %d", text,
                   what, (int)(parser->at - text) + 1);
}

// Bytes above ASCII are letters, so that a name may be Greek.
static size_t name_length(const char *text) {
  for (size_t length = 0;; length++) {
    const unsigned char c = (unsigned char)text[length];
    const bool letter = c >= 0x80 || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
    const bool digit = c >= '0' && c <= '9';
    if (!letter && !(digit && length > 0)) return length;
  }
}

static bool parse_sum(Parser *parser);

static bool parse_bracket(Parser *parser) {
  if (!accept(parser, "(")) return expected(parser, "a number, a name or (");
  TRY(parse_sum(parser));
  if (accept(parser, ")")) return true;
  return expected(parser, ")");
}

static bool parse_name(Parser *parser, size_t length) {
  char *name = arena_print(parser->arena, "%.*s", (int)length, parser->at);
  TRY(name);
  parser->at += length;
  Suggestion nearest = {.word = name};
  for (int i = 0; i < parser->scope.count; i++) {
    if (strcmp(name, parser->scope.names[i]) == 0) {
      parser->uses |= (uint64_t)1 << i;
      return emit(parser, PUSH_PARAMETER, i, 0);
    }
    suggest(&nearest, parser->scope.names[i]);
  }
  if (strcmp(name, "pi") == 0) return emit(parser, PUSH_NUMBER, 0, M_PI);
  for (int i = 0; i < COUNT_OF(functions); i++) {
    if (strcmp(name, functions[i].name) == 0) {
      TRY(parse_bracket(parser));
      return emit(parser, CALL, i, 0);
    }
    if (*skip_blanks(parser->at) == '(') suggest(&nearest, functions[i].name);
  }
  if (!nearest.best) {
    return REFUSE_AT(parser->json, parser->node,
                     "unknown name \"%.80s\"; the sweep has no parameters", name);
  }
  return REFUSE_AT(parser->json, parser->node, "unknown name \"%.80s\"; did you mean \"%s\"?", name,
                   nearest.best);
}

static bool parse_atom(Parser *parser) {
  double number;
  const size_t length = name_length(parser->at);
  if (length) return parse_name(parser, length);
  const char *end = parse_number(parser->at, &number);
  if (end == parser->at) return parse_bracket(parser);
  parser->at = end;
  return emit(parser, PUSH_NUMBER, 0, number);
}

// A power binds tighter than a sign, and from the right: -2^2 is -4, and 2^3^2 is 512.
static bool parse_factor(Parser *parser) {
  parser->depth++;
  if (parser->depth > MOST_NESTING) {
    return REFUSE_AT(parser->json, parser->node, "nested deeper than the limit of %d",
                     MOST_NESTING);
  }
  if (accept(parser, "-")) {
    TRY(parse_factor(parser));
    TRY(emit(parser, NEGATE, 0, 0));
  } else if (accept(parser, "+")) {
    TRY(parse_factor(parser));
  } else {
    TRY(parse_atom(parser));
    if (accept(parser, "^") || accept(parser, "**")) {
      TRY(parse_factor(parser));
      TRY(emit(parser, '^', 0, 0));
    }
  }
  parser->depth--;
  return true;
}

static bool parse_product(Parser *parser) {
  TRY(parse_factor(parser));
  while (accept(parser, "*") || accept(parser, "/")) {
    const char operation = parser->at[-1];
    TRY(parse_factor(parser));
    TRY(emit(parser, operation, 0, 0));
  }
  return true;
}

static bool parse_sum(Parser *parser) {
  TRY(parse_product(parser));
  while (accept(parser, "+") || accept(parser, "-")) {
    const char operation = parser->at[-1];
    TRY(parse_product(parser));
    TRY(emit(parser, operation, 0, 0));
  }
  return true;
}

bool compile_expression(Arena *arena, const Json *json, const cJSON *node, Scope scope,
                        double fallback, Expression *expression) {
  *expression = (Expression){.constant = fallback};
  if (!cJSON_IsString(node)) {
    return json_number(json, node, -INFINITY, INFINITY, &expression->constant);
  }
  Parser parser = {
      .arena = arena, .json = json, .node = node, .scope = scope, .at = node->valuestring};
  TRY(parse_sum(&parser));
  if (*skip_blanks(parser.at)) return expected(&parser, "an operator");
  *expression = (Expression){.code = parser.code, .length = parser.length, .uses = parser.uses};
  return true;
}

static double operate(int operation, double a, double b) {
  if (operation == '+') return a + b;
  if (operation == '-') return a - b;
  if (operation == '*') return a * b;
  return operation == '/' ? a / b : pow(a, b);
}

double evaluate(const Expression *expression, const double *parameters) {
  // Each level of nesting leaves at most a sum, a product and a base waiting.
  double stack[3 * MOST_NESTING + 4];
  double top = expression->constant;
  int depth = 0;
  for (int i = 0; i < expression->length; i++) {
    const Instruction *step = expression->code + i;
    if (step->operation == PUSH_NUMBER || step->operation == PUSH_PARAMETER) {
      stack[depth++] = top;
      top = step->operation == PUSH_NUMBER ? step->number : parameters[step->index];
    } else if (step->operation == NEGATE || step->operation == CALL) {
      top = step->operation == NEGATE ? -top : functions[step->index].call(top);
    } else if (depth > 0) {
      top = operate(step->operation, stack[--depth], top);
    }
  }
  return top;
}

bool is_free_name(const char *name) {
  for (int i = 0; i < COUNT_OF(functions); i++) {
    if (strcmp(name, functions[i].name) == 0) return false;
  }
  return *name && name_length(name) == strlen(name) && strcmp(name, "pi") != 0;
}
