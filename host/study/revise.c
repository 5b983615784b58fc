#include "host/study/revise.h"

#include <string.h>

#include "host/base/words.h"
#include "host/results/warnings.h"
#include "host/study/derive.h"

bool needs_revision(const Folder *folder) {
  return !is_same_sweep(folder->found.root, folder->wanted) ||
         member(folder->found.root, "claimed_pivots");
}

// Only those that came of solving cases again; the rest follow from the sweep and the tables.
static void keep_warnings(const cJSON *found, cJSON *record, bool audits) {
  FOR_EACH(item, member(found, "warnings")) {
    const char *kind = text_member(item, "kind", "");
    const bool kept = word_index("from_rest fresh_flagged fresh_constraint modes", kind) >= 0 ||
                      (!audits && strcmp(kind, "audit") == 0);
    if (kept) warn(record, kind, "%s", text_member(item, "text", ""));
  }
}

bool open_revision(Folder *folder, cJSON *record, bool audits, int *kinds) {
  const Claim claim = claim_of(folder);
  const cJSON *found = folder->found.root;
  const bool legacy = !member(found, "files");
  *kinds = OUTPUT_PAGES | answer_outputs(record);
  if (audits) TRY(check_outputs_of(&claim, OUTPUT_AUDIT));
  TRY(clear_outputs(&claim, *kinds));
  if (audits) *kinds |= OUTPUT_AUDIT;
  TRY(begin_revision(&claim, &folder->found, *kinds));
  if (legacy) *kinds |= OUTPUT_TABLES;

  keep_warnings(found, record, audits);
  FOR_EACH(item, found) {
    if (!member(record, item->string)) {
      cJSON_AddItemToObject(record, item->string, cJSON_Duplicate(item, true));
    }
  }
  finish_record(folder, record);
  return true;
}

bool close_revision(const Folder *folder, cJSON *record, int kinds) {
  TRY(list_outputs(folder->arena, folder->path, record, kinds));
  return write_json(folder->found.path, record, folder->arena->error);
}
