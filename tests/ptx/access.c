// A warp's accesses to memory: their bounds, races between its lanes, and their cost.
//
// A small array is a table that every warp reads: it passes through a cache that the warps share,
// and never costs traffic. Of a large array a warp keeps only what its own share of the cache
// holds: half of what it could have of the first, or else its share of the second.
#include "tests/double/double.h"
#include "tests/ptx/forms.h"

enum {
  SECTOR = 32,  // bytes that move together
  LINE = 128,   // bytes that the first cache, or the banks of shared memory, serve in a cycle
  BANKS = 32,
  WAYS = 4,
  SMALL_BYTES = 256 << 10,
  TABLE_SECTORS = (16 << 10) / SECTOR,
  FEWEST_OWN_SECTORS = (4 << 10) / SECTOR,
  MOST_OWN_SECTORS = (16 << 10) / SECTOR,
  WATCHED_WORDS = 1 << 14,  // a race between words that share a place here may be missed
  KNOWN_ARRAYS = 32
};

// Cycles, from published microbenchmarks of the A100.
enum { NEAR_WAIT = 27, SECOND_CACHE_WAIT = 220, MEMORY_WAIT = 480 };

typedef struct {
  uint64_t word, epoch, meeting;
  uint32_t readers, writers;
} Watched;

static uint64_t table_cache[TABLE_SECTORS],
    own_cache[2][MOST_OWN_SECTORS];  // the latter: read, written
static uint64_t own_sectors;
static Watched watched[WATCHED_WORDS];
static Extent known[KNOWN_ARRAYS];
static int known_count;

void begin_launch_accesses(double spare_bytes) {
  own_sectors =
      (uint64_t)fmin(MOST_OWN_SECTORS, fmax(FEWEST_OWN_SECTORS, spare_bytes / 2 / SECTOR));
  memset(table_cache, 0, sizeof table_cache);
  known_count = 0;
}

void begin_warp_accesses(void) { memset(own_cache, 0, sizeof own_cache); }

static const Extent *extent_at(uint64_t address) {
  for (const Extent *own = known; own < known + known_count; own++) {
    if (address - (uintptr_t)own->data < own->bytes) return own;
  }
  known_count %= KNOWN_ARRAYS;
  known[known_count] = device_extent(address);
  return known + known_count++;
}

// The first byte of a space, and its size. Local memory is each lane's own.
static Extent space_extent(const Warp *warp, Space space, int lane) {
  const Program *program = warp->program;
  if (space == SPACE_SHARED) return (Extent){warp->shared, warp->shared_bytes};
  if (space == SPACE_PARAM) {
    return (Extent){(unsigned char *)warp->argument, program->argument_bytes};
  }
  if (space == SPACE_CONST) return (Extent){(unsigned char *)program->data, program->data_bytes};
  if (space == SPACE_LOCAL) {
    return (Extent){warp->local + (size_t)lane * program->local_bytes, program->local_bytes};
  }
  return (Extent){NULL, 0};
}

// A function's parameters lie in local memory, and the module's tables count as global.
static bool is_in_space(Space named, Space found, bool writes) {
  if (writes && (found == SPACE_PARAM || found == SPACE_CONST)) return false;
  return named == SPACE_ANY || named == found || (named == SPACE_PARAM && found == SPACE_LOCAL) ||
         (named == SPACE_GLOBAL && found == SPACE_CONST);
}

// Whether another lane has used the word since the last barrier, and one of the two writes it.
static bool races(const Warp *warp, uint64_t word, int lane, bool writes) {
  Watched *own = watched + (word ^ word >> 14) % WATCHED_WORDS;
  const uint32_t others = ~(1U << lane);
  if (own->word != word || own->epoch != warp->epoch) {
    *own = (Watched){word, warp->epoch, warp->meeting, 0, 0};
  }
  if (own->meeting != warp->meeting && warp->met >> lane & 1) {
    *own = (Watched){word, warp->epoch, warp->meeting, own->readers & ~warp->met,
                     own->writers & ~warp->met};
  }
  *(writes ? &own->writers : &own->readers) |= ~others;
  return (own->writers | (writes ? own->readers : 0)) & others;
}

// Doubles are watched as wholes, and apart from narrower numbers.
static bool any_race(const Warp *warp, uint64_t address, int lane, Access access) {
  if (access.bytes < sizeof(double)) return races(warp, ~address, lane, access.writes);
  bool found = false;
  for (unsigned at = 0; at < access.bytes; at += sizeof(double)) {
    found |= races(warp, (address + at) / sizeof(double), lane, access.writes);
  }
  return found;
}

static bool is_repeated(const uint64_t *address, int index, uint64_t grain) {
  for (int i = index - 1; i >= 0; i--) {
    if ((address[i] ^ address[index]) < grain) return true;
  }
  return false;
}

// Lanes that want different words of one bank take turns.
static void meter_shared(Warp *warp, const uint64_t *address, int count, unsigned bytes) {
  uint64_t latest[BANKS] = {0};
  int wanted[BANKS] = {0};
  int turns = 1;
  for (int i = 0; i < count; i++) {
    const uint64_t bank = address[i] / 4 % BANKS;
    if (latest[bank] == address[i] || (latest[bank] && is_repeated(address, i, bytes))) continue;
    latest[bank] = address[i];
    if (++wanted[bank] > turns) turns = wanted[bank];
  }
  warp->counts.demand.accesses += turns;
  warp->wait = NEAR_WAIT + turns;
}

// Each set holds the WAYS sectors that were last used, the latest first.
static bool misses(uint64_t *cache, uint64_t sectors, uint64_t sector) {
  uint64_t *set = cache + sector % (sectors / WAYS) * WAYS;
  uint64_t displaced = sector;
  for (int way = 0; way < WAYS; way++) {
    const uint64_t held = set[way];
    set[way] = displaced;
    if (held == sector) return false;
    displaced = held;
  }
  return true;
}

static void meter_global(Warp *warp, const uint64_t *address, int count, Access access,
                         bool small) {
  uint64_t *cache = small ? table_cache : own_cache[access.writes];
  const uint64_t sectors = small ? TABLE_SECTORS : own_sectors;
  Counts *counts = &warp->counts;
  int missed = 0;
  int lines = 0;
  for (int i = 0; i < count; i++) {
    const uint64_t sector = address[i] / SECTOR;
    lines += !is_repeated(address, i, LINE);
    missed += misses(cache, sectors, sector);
  }
  counts->demand.accesses += lines;
  warp->wait = NEAR_WAIT + lines;
  if (missed || access.atomic) warp->wait += small ? SECOND_CACHE_WAIT : MEMORY_WAIT;
  if (small) return;
  counts->demand.bytes += missed * SECTOR;
  counts->wanted_bytes += count * access.bytes;
}

bool find_places(Warp *warp, const Instruction *in, uint32_t lanes, Access access,
                 unsigned char *place[WARP]) {
  uint64_t address[WARP];
  Extent extent = {NULL, 0};
  Space space = SPACE_ANY;
  int count = 0;
  for (; lanes; lanes &= lanes - 1, count++) {
    const int l = __builtin_ctz(lanes);
    const uint64_t at = U64(access.operand) + (uint64_t)(int64_t)in->offset;
    if (count > 0 && at == address[count - 1] && space == SPACE_PARAM) {
      place[l] = extent.data + at % (1U << SPACE_SHIFT);
      address[count] = at;
      continue;
    }
    uint64_t inside = at % (1U << SPACE_SHIFT);
    space = at >> SPACE_SHIFT < SPACE_GLOBAL ? (Space)(at >> SPACE_SHIFT) : SPACE_GLOBAL;
    if (space == SPACE_GLOBAL) {
      if (at - (uintptr_t)extent.data >= extent.bytes) extent = *extent_at(at);
      inside = at - (uintptr_t)extent.data;
    } else {
      extent = space_extent(warp, space, l);
    }
    const bool common = space == SPACE_GLOBAL || space == SPACE_SHARED;
    if (!extent.data || inside + access.bytes > extent.bytes ||
        !is_in_space(access.space, space, access.writes)) {
      fail_warp(warp, in, "an access is out of bounds");
    } else if (at & (access.bytes - 1)) {
      fail_warp(warp, in, "an access is not aligned");
    } else if (common && !access.atomic && any_race(warp, at, l, access)) {
      fail_warp(warp, in, "two lanes race for one word, with no barrier between them");
    }
    if (warp->fault) return false;
    place[l] = extent.data + inside;
    address[count] = at;
  }

  if (space == SPACE_SHARED) meter_shared(warp, address, count, access.bytes);
  if (space == SPACE_GLOBAL) {
    meter_global(warp, address, count, access, extent.bytes <= SMALL_BYTES);
  }
  if ((space == SPACE_LOCAL && access.space != SPACE_PARAM) || space == SPACE_CONST) {
    warp->counts.demand.accesses += ceil((double)count * access.bytes / LINE);
    warp->wait = NEAR_WAIT;
  }
  return true;
}
