// Holds a document against the table of keys.
#include <stdio.h>
#include <string.h>

#include "host/base/file.h"
#include "host/base/words.h"
#include "host/spec/keys.h"
#include "host/spec/laws.h"

static int kind_of(const cJSON *node) {
  if (cJSON_IsNumber(node)) return TAKES_NUMBER;
  if (cJSON_IsString(node)) return TAKES_TEXT;
  if (cJSON_IsBool(node)) return TAKES_TRUTH;
  if (cJSON_IsArray(node)) return TAKES_LIST;
  return cJSON_IsObject(node) ? TAKES_OBJECT : 0;
}

static bool check_kind(const Json *json, const cJSON *node, int flags) {
  static const char *const names[] = {"a number", "a string", "true or false", "a list",
                                      "an object"};
  if (kind_of(node) & flags) return true;
  char wanted[96] = "";
  for (int i = 0, at = 0; i < COUNT_OF(names); i++) {
    if (flags & 1 << i) {
      at += snprintf(wanted + at, sizeof wanted - (size_t)at, "%s%s", at ? " or " : "", names[i]);
    }
  }
  return REFUSE_AT(json, node, "must be %s", wanted);
}

// What an object's keys are judged under: the choice that it made, and the law that it has or
// inherits.
typedef struct {
  const Key *keys;
  char choice[32];
  const LawDescription *law;
} Context;

static bool applies(const Context *context, const Key *key) {
  return !key->when || word_index(key->when, context->choice) >= 0;
}

static bool choose(const Json *json, const cJSON *object, Context *context) {
  for (const Key *key = context->keys; key->name; key++) {
    const cJSON *node = member(object, key->name);
    int index;
    if (key->flags & CHOOSES) {
      TRY(json_choice(json, node, key->choices, &index));
      const char *choice = node ? node->valuestring : key->choices;
      snprintf(context->choice, sizeof context->choice, "%.*s", (int)strcspn(choice, " "), choice);
    } else if (strcmp(key->name, "law") == 0 && cJSON_IsString(node)) {
      Suggestion nearest = {.word = node->valuestring};
      for (int law = 0; law_description(law); law++) suggest(&nearest, law_description(law)->name);
      if (find_law(node->valuestring) < 0) {
        return REFUSE_AT(json, node, "unknown law \"%.80s\"; did you mean \"%s\"?",
                         node->valuestring, nearest.best);
      }
      context->law = law_description(find_law(node->valuestring));
    }
  }
  return true;
}

// The keys that an unknown one could have been.
typedef struct {
  Suggestion nearest;
  char list[512];
} Offer;

static void offer_key(Offer *offer, const char *name) {
  const size_t used = strlen(offer->list);
  suggest(&offer->nearest, name);
  if (word_index(offer->list, name) >= 0) return;
  snprintf(offer->list + used, sizeof offer->list - used, "%s%s", used ? " " : "", name);
}

// A joint whose law is missing may have the keys of any, so that the message is about the law.
static bool law_has_key(const LawDescription *only, const char *name, Offer *offer) {
  for (int law = 0; law_description(law); law++) {
    const LawDescription *description = law_description(law);
    for (int i = 0; (!only || only == description) && i < law_key_count(description); i++) {
      if (strcmp(description->keys[i].name, name) == 0) return true;
      offer_key(offer, description->keys[i].name);
    }
  }
  return false;
}

static bool find_key(const Json *json, const cJSON *node, const Context *context,
                     const Key **found) {
  Offer offer = {.nearest = {.word = node->string}};
  const Key *elsewhere = NULL;
  for (const Key *key = context->keys; key->name; key++) {
    *found = key;
    if (strcmp(key->name, "*") == 0) {
      if (!(key->flags & LAW_KEYS) || law_has_key(context->law, node->string, &offer)) {
        return true;
      }
    } else if (strcmp(key->name, node->string) == 0) {
      if (applies(context, key)) return true;
      elsewhere = key;
    } else if (applies(context, key)) {
      offer_key(&offer, key->name);
    }
  }
  if (elsewhere) {
    return REFUSE_AT(json, node, "unknown key for \"%s\"; it belongs to: %s", context->choice,
                     elsewhere->when);
  }
  if (!is_near(&offer.nearest)) {
    return REFUSE_AT(json, node, "unknown key; the keys here are: %s", offer.list);
  }
  return REFUSE_AT(json, node, "unknown key; did you mean \"%s\"?", offer.nearest.best);
}

static bool check_repeats(const Json *json, const cJSON *object) {
  enum { MOST_COMPARED = 4096 };  // longer objects are maps, whose readers find repeats themselves
  int count = 0;
  FOR_EACH(node, object) {
    count++;
    if (count > MOST_COMPARED) break;
    const cJSON *first = member(object, node->string);
    if (first != node) {
      return REFUSE_AT(json, node, "repeated key; it is also on line %d", first->valueint);
    }
  }
  return true;
}

static bool check_object(const Json *json, const cJSON *object, const Key *keys,
                         const LawDescription *law) {
  Context context = {.keys = keys, .law = law};
  TRY(check_repeats(json, object));
  TRY(choose(json, object, &context));
  FOR_EACH(node, object) {
    const Key *key;
    int index;
    TRY(find_key(json, node, &context, &key));
    TRY(check_kind(json, node, key->flags));
    if (key->choices && cJSON_IsString(node)) TRY(json_choice(json, node, key->choices, &index));
    if (!key->inner && cJSON_IsObject(node)) TRY(check_repeats(json, node));
    FOR_EACH_OR_ONE(item, node) {
      if (key->inner && cJSON_IsObject(item)) {
        TRY(check_object(json, item, key->inner, context.law));
      }
    }
  }
  for (const Key *key = keys; key->name; key++) {
    if (key->flags & REQUIRED && applies(&context, key) && !member(object, key->name)) {
      return REFUSE_AT(json, object, "\"%s\" is missing. %s", key->name, key->meaning);
    }
  }
  return true;
}

bool check_keys(const Json *json, const Key *keys) {
  TRY(check_kind(json, json->root, TAKES_OBJECT));
  return check_object(json, json->root, keys, NULL);
}

// A name begins a column's. A spreadsheet would run one that begins like a formula.
bool check_name(const Json *json, const cJSON *node, const char *name) {
  if (!*name || strlen(name) > 100) return REFUSE_AT(json, node, "a name has 1 to 100 characters");
  if (strchr("=+-@ ", *name)) return REFUSE_AT(json, node, "a name cannot begin with '%c'", *name);
  for (const char *c = name; *c; c++) {
    if ((unsigned char)*c < ' ') {
      return REFUSE_AT(json, node, "a name cannot hold control characters");
    }
  }
  return true;
}
