// A fit's verdict, its files and its plot.
#include <math.h>

#include "host/base/file.h"
#include "host/base/limits.h"
#include "host/base/number.h"
#include "host/fit/fit.h"
#include "host/results/folder.h"
#include "host/results/manifest.h"
#include "host/results/warnings.h"
#include "host/spec/inputs.h"

enum {
  WIDTH = 640,
  HEIGHT = 420,
  LEFT = 80,
  RIGHT = 620,
  TOP = 30,
  BOTTOM = 370,
  MOST_DOTS = 5000
};

typedef struct {
  double low, high;
} Extent;

static void widen(Extent *extent, const double *values, int count) {
  for (int i = 0; i < count; i++) {
    if (isfinite(values[i])) {
      extent->low = fmin(extent->low, values[i]);
      extent->high = fmax(extent->high, values[i]);
    }
  }
}

static int pixel(Extent extent, double value, int from, int to) {
  const double margin = 0.03;  // keeps the outermost dots off the frame
  const double share = (value - extent.low) / (extent.high - extent.low + TINY);
  return from + (int)lround((to - from) * (margin + (1 - 2 * margin) * share));
}

static void draw_axis(Extent extent, bool upright, const char *name, Buffer *svg) {
  // Ticks at multiples of 1, 2 or 5 times a power of ten, from three to eight of them.
  const double span = extent.high - extent.low;
  const double unit = pow(10, floor(log10(span / 2.5)));
  const double step = unit * (span > 16 * unit ? 5 : span > 7 * unit ? 2 : 1);
  for (int i = 0; span > 0 && i < 9 && (ceil(extent.low / step) + i) * step <= extent.high; i++) {
    const double tick = (ceil(extent.low / step) + i) * step;
    const int at = upright ? pixel(extent, tick, BOTTOM, TOP) : pixel(extent, tick, LEFT, RIGHT);
    buffer_print(
        svg,
        "<path d='M%d %d%c%d' stroke='#e3e7ee'/><text x='%d' y='%d' text-anchor='%s'>%.6g</text>\n",
        upright ? LEFT : at, upright ? at : TOP, upright ? 'H' : 'V', upright ? RIGHT : BOTTOM,
        upright ? LEFT - 6 : at, upright ? at + 4 : BOTTOM + 16, upright ? "end" : "middle", tick);
  }
  buffer_print(svg, "<text transform='%s' text-anchor='middle' font-weight='600'>%s</text>\n",
               upright ? "translate(14 200) rotate(-90)" : "translate(350 408)", name);
}

// The names are column names, which hold nothing that XML would take for markup.
static void draw(const Fit *fit, Buffer *svg) {
  Extent x = {INFINITY, -INFINITY};
  Extent y = x;
  widen(&x, fit->x, fit->points);
  widen(&y, fit->measured, fit->points);
  widen(&y, fit->fitted, fit->points);
  buffer_print(
      svg,
      "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' font-family='sans-serif' "
      "font-size='12'>\n<rect width='100%%' height='100%%' fill='#fff'/>\n<text x='%d' y='18' "
      "fill='#5a6578'>measured</text><text x='%d' y='18' fill='#d55e00'>fitted</text>\n",
      WIDTH, HEIGHT, LEFT, LEFT + 80);
  draw_axis(x, false, fit->x_name, svg);
  draw_axis(y, true, fit->y_name, svg);
  for (int series = 0; series < 2; series++) {
    const double *values = series ? fit->fitted : fit->measured;
    buffer_print(
        svg, "<path stroke-linecap='round' %s d='",
        series ? "stroke='#d55e00' stroke-width='3'" : "stroke='#9aa5b8' stroke-width='6'");
    for (int i = 0; i < fit->points; i += 1 + fit->points / MOST_DOTS) {
      if (isfinite(values[i])) {
        buffer_print(svg, "M%d %dh0", pixel(x, fit->x[i], LEFT, RIGHT),
                     pixel(y, values[i], BOTTOM, TOP));
      }
    }
    buffer_print(svg, "'/>\n");
  }
  buffer_print(svg, "</svg>\n");
}

bool check_fit_folder(Arena *arena, const char *folder, const Json *input) {
  static const char *const names[] = {"fit.json", "fit.csv", "fit.svg"};
  Json earlier = {.path = path_in(arena, folder, *names), .error = &(Error){0}};
  TRY(earlier.path);
  const bool fitted =
      read_json(&earlier, MOST_SWEEP_BYTES) && check_stored_format(&earlier, "fit", FIT_FORMAT);
  bool clear = true;
  for (int i = 0; clear && i < COUNT_OF(names); i++) {
    const char *path = path_in(arena, folder, names[i]);
    clear = path && check_not_input(arena, input, path);
    if (!clear || !file_exists(path) ||
        (fitted && !is_changed(arena, folder, earlier.root, names[i]))) {
      continue;
    }
    clear = REFUSE(
        arena->error,
        "%s: is not as a fit wrote it, and would be replaced; move it, or choose another --out",
        path);
  }
  cJSON_Delete(earlier.root);
  return clear;
}

static bool write_files(Fit *fit, const char *folder) {
  Error *error = fit->arena.error;
  const Table table = {3, -1, (const char *[]){fit->x_name, fit->y_name, "fitted"}};
  const char *record = path_in(&fit->arena, folder, "fit.json");
  const char *rows = path_in(&fit->arena, folder, "fit.csv");
  const char *plot = path_in(&fit->arena, folder, "fit.svg");
  Buffer csv = {0};
  Buffer svg = {0};
  format_csv_header(&table, &csv);
  draw(fit, &svg);
  for (int i = 0; i < fit->points; i++) {
    format_csv_rows(&table, (double[]){fit->x[i], fit->measured[i], fit->fitted[i]}, 1, &csv);
  }
  bool written = false;
  if (!record || !rows || !plot) goto done;
  if (!buffer_check(&csv, error)) goto done;
  if (!buffer_check(&svg, error)) goto done;
  if (!make_folders(folder, error)) goto done;
  list_file(fit->record, "fit.csv", checksum_of(&csv));
  list_file(fit->record, "fit.svg", checksum_of(&svg));
  // An earlier fit's files go first: beside the new record they would look edited.
  if (!remove_file(rows, error)) goto done;
  if (!remove_file(plot, error)) goto done;
  if (!write_json(record, fit->record, error)) goto done;
  if (!write_file(rows, csv.data, csv.size, error)) goto done;
  if (!write_file(plot, svg.data, svg.size, error)) goto done;
  written = true;

done:
  buffer_release(&csv);
  buffer_release(&svg);
  buffer_print(&fit->summary, "Results: %s\n", folder);
  return written;
}

bool finish_fit(Fit *fit, const char *folder, bool *trusted) {
  const Search *search = &fit->search;
  cJSON *unknowns = cJSON_AddObjectToObject(fit->record, "unknowns");
  *trusted = search->rms <= POOR_FIT;
  for (const Unknown *unknown = search->unknown; unknown < search->unknown + search->unknowns;
       unknown++) {
    cJSON *item = cJSON_AddObjectToObject(unknowns, unknown->name);
    cJSON_AddNumberToObject(item, "value", unknown->value);
    cJSON_AddNumberToObject(item, "lower", unknown->lower);
    cJSON_AddNumberToObject(item, "upper", unknown->upper);
    cJSON_AddBoolToObject(item, "fixed", unknown->fixed);
    *trusted = *trusted && unknown->fixed;
  }
  cJSON_AddNumberToObject(fit->record, "rms", search->rms);
  cJSON_AddBoolToObject(fit->record, "trusted", *trusted);
  buffer_print(&fit->summary, "RMS residual %.3g %%, with:\n", 100 * search->rms);
  describe_unknowns(search, &fit->summary);
  if (search->rms > POOR_FIT) {
    warn(fit->record, "poor_fit",
         "the fit is poor. The model does not describe these data, and the intervals assume that "
         "it does.");
  }
  describe_warnings(fit->record, &fit->summary);
  if (!folder) return true;
  return write_files(fit, folder);
}
