// The command line. It uses the public API alone.
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "host/cli/progress.h"
#include "host/cli/ranks.h"
#include "host/cli/watch.h"
#include "slipsweep/slipsweep.h"

static const char usage[] =
    "slipsweep: parametric sweeps of structures with friction joints\n"
    "\n"
    "  slipsweep init KIND [--out FILE]     write a commented sweep to start from; without KIND, "
    "list them\n"
    "  slipsweep run SWEEP [OPTIONS]        solve every case and write the tables; run it again to "
    "resume\n"
    "  slipsweep check SWEEP [--set ..]     validate; print sizes, frequencies, case count and "
    "expected time\n"
    "  slipsweep condense SWEEP --out FILE  save the condensed model\n"
    "  slipsweep merge DIR... --out DIR     join the shards of a sweep\n"
    "  slipsweep report DIR                 write report.html again\n"
    "  slipsweep predict DIR POINTS.csv     evaluate the fitted surfaces\n"
    "  slipsweep fit FILE [--out DIR]       identify a joint; a CSV record also takes --law, "
    "--slip-force,\n"
    "                                       and its columns' names as --displacement, --force and "
    "--time\n"
    "  slipsweep devices                    list what can be run on\n"
    "  slipsweep selftest                   compare every kernel on every device with the scalar "
    "build\n"
    "  slipsweep schema                     print the JSON Schema of the sweep file\n"
    "  slipsweep --help | --version\n"
    "\n"
    "Options of run:\n"
    "  --out DIR                 where the results go (default results/NAME)\n"
    "  --overwrite               replace the results that are there\n"
    "  --set NAME=VALUE          change a parameter, or a key such as analysis.tolerance\n"
    "  --backend auto|cpu|cuda   default auto\n"
    "  --threads N               default: all that the process may use\n"
    "  --batch N                 cases in a batch (default: chosen as the run goes)\n"
    "  --shard I/N|auto          solve only this part, counted from 0\n"
    "  --audit N                 solve N points again by the other method, with twice the modes\n"
    "  --strict                  exit with 3 after any warning; check, merge and fit take it too\n"
    "  --progress bar|plain|json default: a bar on a terminal, else plain lines\n"
    "  --quiet                   print errors only\n"
    "\n"
    "Exit status: 0 every case is ok; 3 finished, but some are not; 2 bad usage or input; 1 any "
    "other failure.\n";

static int complain(const ssw_error *error) {
  fprintf(stderr, "%s\n", error->message);
  return error->code == SSW_CANCELLED ? SSW_FAILED : (int)error->code;
}

static bool misuse(ssw_error *error, const char *word, const char *problem) {
  error->code = SSW_BAD_INPUT;
  snprintf(error->message, sizeof error->message, "slipsweep: %.200s: %s; see slipsweep --help",
           word, problem);
  return false;
}

static bool is_flag(const char *name) {
  return strcmp(name, "quiet") == 0 || strcmp(name, "overwrite") == 0 ||
         strcmp(name, "strict") == 0;
}

// The words after the command: options as --name value or --name=value, and the rest in order.
typedef struct {
  char **operand, **name, **value;
  int operands, options;
} Arguments;

static bool split_arguments(char **word, Arguments *arguments, ssw_error *error) {
  for (; *word; word++) {
    if (strncmp(*word, "--", 2) != 0) {
      if (**word == '-' && (*word)[1]) return misuse(error, *word, "unknown option");
      arguments->operand[arguments->operands++] = *word;
      continue;
    }
    char *name = *word + 2;
    char *equals = strchr(name, '=');
    if (equals) *equals = 0;
    if (!equals && !is_flag(name) && !word[1]) {
      return misuse(error, *word, "is unknown, or needs a value");
    }
    char *value = "true";
    if (equals) {
      value = equals + 1;
    } else if (!is_flag(name)) {
      word++;
      value = *word;
    }
    arguments->name[arguments->options] = name;
    arguments->value[arguments->options] = value;
    arguments->options++;
  }
  return true;
}

static const char *option_value(const Arguments *arguments, const char *name) {
  for (int i = arguments->options - 1; i >= 0; i--) {
    if (strcmp(arguments->name[i], name) == 0) return arguments->value[i];
  }
  return NULL;
}

static bool is_strict(const Arguments *arguments) {
  const char *value = option_value(arguments, "strict");
  return value && strcmp(value, "0") != 0 && strcmp(value, "false") != 0 &&
         strcmp(value, "no") != 0;
}

// For the commands that return only text.
static void flag_warnings(const Arguments *arguments, const char *text, ssw_error *error) {
  if (text && is_strict(arguments) && strstr(text, "\nWarning: ")) error->code = SSW_FLAGGED;
}

static bool apply_option(ssw_sweep *sweep, ProgressDisplay *display, const char *name, char *value,
                         ssw_error *error) {
  static const char *const styles[] = {[PROGRESS_AUTO] = "auto",
                                       [PROGRESS_BAR] = "bar",
                                       [PROGRESS_PLAIN] = "plain",
                                       [PROGRESS_JSON] = "json"};
  if (strcmp(name, "quiet") == 0) {
    display->style = PROGRESS_NONE;
    return true;
  }
  if (strcmp(name, "out") == 0 && !*value) return misuse(error, "--out", "needs a folder");
  if (strcmp(name, "progress") == 0) {
    for (int style = 0; style < PROGRESS_NONE; style++) {
      if (strcmp(value, styles[style]) == 0) {
        display->style = (ProgressStyle)style;
        return true;
      }
    }
    return misuse(error, "--progress", "takes bar, plain or json");
  }
  if (strcmp(name, "set") != 0) return ssw_option(sweep, name, value, error);
  char *equals = strchr(value, '=');
  if (!equals) return misuse(error, "--set", "takes NAME=VALUE");
  *equals = 0;
  return ssw_set(sweep, value, equals + 1, error);
}

static ssw_code run(ssw_sweep *sweep, ProgressDisplay *display, ssw_error *error) {
  ssw_team team;
  if (!join_ranks(&team, error)) return error->code;
  if (team.rank) display->style = PROGRESS_NONE;
  ssw_join(sweep, &team);
  ssw_on_progress(sweep, show_progress, display);
  ssw_on_iterations(sweep, show_iterations, display);
  ssw_on_phase(sweep, watch_phase, sweep);
  begin_watch(display->style, "starting");
  const ssw_code code = ssw_run(sweep, error);
  end_progress(display);
  return code;
}

static ssw_code act_on_sweep(const char *command, const Arguments *arguments, ssw_sweep *sweep,
                             ProgressDisplay *display, ssw_error *error) {
  if (!ssw_option(sweep, "out", "", error)) return error->code;
  for (int i = 0; i < arguments->options; i++) {
    if (!apply_option(sweep, display, arguments->name[i], arguments->value[i], error)) {
      return error->code;
    }
  }
  if (strcmp(command, "run") == 0) return run(sweep, display, error);
  begin_watch(display->style, "preparing the model");
  if (strcmp(command, "check") == 0) {
    if (!ssw_check(sweep, error)) return error->code;
    return is_strict(arguments) && ssw_warning(sweep, 0, NULL) ? SSW_FLAGGED : SSW_OK;
  }

  const char *out = option_value(arguments, "out");
  if (!out) {
    misuse(error, command, "needs --out FILE");
    return error->code;
  }
  return ssw_condense(sweep, out, error) ? SSW_OK : error->code;
}

static int use_sweep(const char *command, const Arguments *arguments) {
  ssw_error error;
  ProgressDisplay display = {0};
  if (arguments->operands != 1) {
    misuse(&error, command, "takes one sweep file");
    return complain(&error);
  }
  ssw_sweep *sweep = ssw_load_file(arguments->operand[0], &error);
  if (!sweep) return complain(&error);

  const ssw_code code = act_on_sweep(command, arguments, sweep, &display, &error);
  end_watch();
  const bool finished = code == SSW_OK || code == SSW_FLAGGED;
  if (finished && display.style != PROGRESS_NONE) fputs(ssw_summary(sweep), stdout);
  const int status = finished ? (int)code : complain(&error);
  ssw_free(sweep);
  leave_ranks();
  return status;
}

static int print_text(char *text, const ssw_error *error) {
  if (text) printf("%s%s", text, *text && text[strlen(text) - 1] != '\n' ? "\n" : "");
  const int status = text && (error->code == SSW_OK || error->code == SSW_FLAGGED)
                         ? (int)error->code
                         : complain(error);
  free(text);
  return status;
}

// Whether the command was given only options that it has. Each of `names` has a space before and
// after it.
static bool has_only(const Arguments *arguments, const char *names, ssw_error *error) {
  for (int i = 0; i < arguments->options; i++) {
    char name[64];
    snprintf(name, sizeof name, " %s ", arguments->name[i]);
    if (!strstr(names, name)) {
      return misuse(error, arguments->name[i], "is no option of this command");
    }
  }
  return true;
}

static int use_folders(const char *command, const Arguments *arguments) {
  const bool merging = strcmp(command, "merge") == 0;
  const bool predicting = strcmp(command, "predict") == 0;
  const char *out = option_value(arguments, "out");
  char *text;
  char *notes = NULL;
  ssw_error error;
  struct rlimit files;
  if (!has_only(arguments, merging ? " out overwrite quiet strict " : " quiet ", &error)) {
    return complain(&error);
  }
  if (merging ? !out || !*out || !arguments->operands : arguments->operands != 1 + predicting) {
    misuse(&error, command, "has the wrong arguments");
    return complain(&error);
  }

  // Every shard is open at once.
  if (merging && getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  begin_watch(option_value(arguments, "quiet") ? PROGRESS_NONE : PROGRESS_AUTO,
              "reading the tables");
  if (merging) {
    text = ssw_merge((const char *const *)arguments->operand, arguments->operands, out,
                     option_value(arguments, "overwrite"), &error);
  } else {
    text = predicting ? ssw_predict(arguments->operand[0], arguments->operand[1], &notes, &error)
                      : ssw_report(arguments->operand[0], &error);
  }
  end_watch();
  flag_warnings(arguments, text, &error);
  if (notes) fputs(notes, stderr);
  if (text && !predicting && option_value(arguments, "quiet")) *text = 0;
  free(notes);
  return print_text(text, &error);
}

static int fit(const Arguments *arguments) {
  const char *slip = option_value(arguments, "slip-force");
  const char *out = option_value(arguments, "out");
  char *end = NULL;
  const ssw_fit_options options = {out ? out : "results/fit", option_value(arguments, "law"),
                                   slip ? strtod(slip, &end) : 0,
                                   option_value(arguments, "backend")};
  ssw_error error;
  if (!has_only(arguments, " out law slip-force displacement force time backend strict ", &error)) {
    return complain(&error);
  }
  if (arguments->operands != 1) {
    misuse(&error, "fit", "takes one file");
    return complain(&error);
  }
  if (slip && (*end || !(options.slip_force > 0 && options.slip_force < 1e300))) {
    misuse(&error, "--slip-force", "takes a positive number");
    return complain(&error);
  }
  const ssw_fit_columns columns = {option_value(arguments, "displacement"),
                                   option_value(arguments, "force"),
                                   option_value(arguments, "time")};
  begin_watch(PROGRESS_AUTO, "fitting");
  char *text = ssw_fit_record(arguments->operand[0], &options, &columns, &error);
  end_watch();
  flag_warnings(arguments, text, &error);
  return print_text(text, &error);
}

static int init(const Arguments *arguments) {
  const char *kind = arguments->operands == 1 ? arguments->operand[0] : "";
  const char *path = option_value(arguments, "out");
  char usual[64];
  ssw_error error;
  char *text = has_only(arguments, " out ", &error) ? ssw_starter(kind, &error) : NULL;
  if (!text) return complain(&error);
  snprintf(usual, sizeof usual, "%s.json", kind);
  path = path ? path : usual;
  FILE *file = fopen(path, "wx");
  const bool written = file && fputs(text, file) >= 0 && fflush(file) == 0;
  const int cause = errno;
  if (file) fclose(file);
  free(text);
  if (written) {
    printf("Wrote %s. Try: slipsweep run %s\n", path, path);
    return SSW_OK;
  }
  fprintf(stderr, "%s: %s; choose another --out\n", path, strerror(cause));
  return cause == EEXIST ? SSW_BAD_INPUT : SSW_FAILED;
}

static int dispatch(const char *command, const Arguments *arguments) {
  static const struct {
    const char *name;
    char *(*call)(ssw_error *);
  } plain[] = {{"devices", ssw_devices}, {"selftest", ssw_selftest}, {"schema", ssw_schema}};
  ssw_error error;
  if (strcmp(command, "run") == 0 || strcmp(command, "check") == 0 ||
      strcmp(command, "condense") == 0) {
    return use_sweep(command, arguments);
  }
  if (strcmp(command, "merge") == 0 || strcmp(command, "report") == 0 ||
      strcmp(command, "predict") == 0) {
    return use_folders(command, arguments);
  }
  if (strcmp(command, "init") == 0) return init(arguments);
  if (strcmp(command, "fit") == 0) return fit(arguments);
  for (size_t i = 0; i < sizeof plain / sizeof *plain; i++) {
    if (strcmp(command, plain[i].name) != 0) continue;
    if (arguments->operands || arguments->options) {
      misuse(&error, command, "takes no arguments");
      return complain(&error);
    }
    return print_text(plain[i].call(&error), &error);
  }
  misuse(&error, command, "unknown command");
  return complain(&error);
}

static int obey(int count, char **words) {
  if (count < 2) {
    fputs(usage, stderr);
    return SSW_BAD_INPUT;
  }
  for (int i = 1; i < count; i++) {
    if (strcmp(words[i], "--help") == 0 || strcmp(words[i], "-h") == 0 ||
        strcmp(words[1], "help") == 0) {
      fputs(usage, stdout);
      return 0;
    }
  }
  if (strcmp(words[1], "--version") == 0) {
    printf("slipsweep %s\n", ssw_version());
    return 0;
  }
  signal(SIGXFSZ, SIG_IGN);  // a file-size limit then fails the write, which is reported
  char **room = calloc(3 * (size_t)count, sizeof *room);
  if (!room) {
    fputs("out of memory\n", stderr);
    return SSW_FAILED;
  }
  Arguments arguments = {room, room + count, room + 2 * (ptrdiff_t)count, 0, 0};
  ssw_error error;
  const int status = split_arguments(words + 2, &arguments, &error) ? dispatch(words[1], &arguments)
                                                                    : complain(&error);
  free(room);
  return status;
}

int main(int count, char **words) {
  const int status = obey(count, words);
  if (fflush(stdout) == 0 && !ferror(stdout)) return status;
  fputs("slipsweep: standard output cannot be written\n", stderr);
  return status == SSW_BAD_INPUT ? status : SSW_FAILED;
}
