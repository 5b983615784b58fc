// Calls every function of release 0.1, as a program of that time would.
//
// usage: uses_format_1 RECORD.csv, in a copy of the folder format-1.
#include <slipsweep/slipsweep.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) expect(condition, #condition)

// The bytes after the error show whether the library believes it to be larger.
static struct {
  ssw_error error;
  char after[256];
} guarded;

static void expect(bool holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "failed: %s (%s)\n", what, guarded.error.message);
  exit(1);
}

static bool says(char *text, const char *word) {
  const bool found = text && strstr(text, word);
  free(text);
  return found;
}

static void print_peak(void *user, const char *table, int columns, const char *const *names,
                       const double *values) {
  (void)user;
  for (int c = 0; c < columns && strcmp(table, "cases") == 0; c++) {
    if (strcmp(names[c], "status") == 0) EXPECT(values[c] == SSW_STATUS_OK);
    if (strcmp(names[c], "x_peak") == 0) printf("%.12g\n", values[c]);
  }
}

static void count_cases(void *user, long long done, long long cases, double seconds_left) {
  (void)cases;
  (void)seconds_left;
  *(long long *)user = done;
}

static void use_sweep(ssw_error *error) {
  long long done = 0;
  ssw_sweep *sweep = ssw_load_file("grid.json", error);
  EXPECT(sweep);
  EXPECT(ssw_set(sweep, "k", "8000", error));
  EXPECT(ssw_option(sweep, "threads", "1", error));
  EXPECT(ssw_check(sweep, error));
  EXPECT(ssw_condense(sweep, "again.model", error));
  ssw_join(sweep, &(ssw_team){0, 1, 0, 1, NULL, NULL, NULL});
  ssw_on_row(sweep, print_peak, NULL);
  ssw_on_progress(sweep, count_cases, &done);
  EXPECT(ssw_run(sweep, error) == SSW_OK);
  EXPECT(done == 4 && strstr(ssw_summary(sweep), "4 ok"));

  ssw_cancel(sweep);
  EXPECT(ssw_run(sweep, error) == SSW_CANCELLED);
  ssw_on_row(sweep, NULL, NULL);
  EXPECT(ssw_set(sweep, "k", "-1", error));
  EXPECT(ssw_run(sweep, error) == SSW_FLAGGED);
  ssw_free(sweep);
  EXPECT(!ssw_load_text("{", "broken", error) && error->code == SSW_BAD_INPUT);
}

int main(int count, char **words) {
  ssw_error *error = &guarded.error;
  const char *const shards[] = {"shard-0", "shard-1"};
  char *notes = NULL;
  EXPECT(count == 2 && *ssw_version());
  EXPECT(strcmp(ssw_status_name(SSW_STATUS_INVALID), "invalid") == 0);
  use_sweep(error);
  EXPECT(says(ssw_devices(error), "cpu"));
  EXPECT(says(ssw_selftest(error), "ok") && error->code == SSW_OK);
  EXPECT(says(ssw_schema(error), "joints"));
  EXPECT(says(ssw_merge(shards, 2, "merged", false, error), "4 ok"));
  EXPECT(says(ssw_report("sampled", error), "report.html"));
  EXPECT(says(ssw_predict("sampled", "at.csv", &notes, error), "x_peak"));
  EXPECT(says(notes, "Surface"));
  EXPECT(
      says(ssw_fit(words[1], &(ssw_fit_options){NULL, "jenkins", 1, "cpu"}, error), "stiffness"));
  for (size_t i = 0; i < sizeof guarded.after; i++) EXPECT(guarded.after[i] == 0);
  return 0;
}
