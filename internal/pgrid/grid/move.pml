/* A model of the move protocol (move.go, limbo.go), a range query (within.go,
 * scan.go) and epochs (latch/epoch.go). docs/internals/consistency.md has the argument that
 * it checks. Run it with `.ci/run models`.
 *
 * One shard's writer makes a few updates to two objects in two cells, while one
 * query runs and other shards advance the epoch. Each load or store of shared
 * memory is a step of its own, and spin tries every interleaving. A d_step or an
 * atomic joins one such access with local work, or with ghost variables, which
 * only the assertions read.
 *
 * Left out: the cell latch, which only writers take; chains of pages; retuning;
 * the records themselves, which ../object/map.pml has; and weak memory, as all steps
 * fall in one order here.
 *
 * Each of these macros breaks the protocol, and spin must then name that assertion:
 *
 *   STALE_STAMP     breaks nothing_missed  a query skips versions retired before its epoch
 *   NO_RECORD       breaks nothing_false   a query believes a slot in transit
 *   NO_MERGE        breaks nothing_twice   a query does not look for repeats
 *   NO_STEP_2       breaks I1              the old slot stays stable
 *   ANY_VERSION     breaks I1              step 4 does not ask if the slot is current
 *   EARLY_FREE      breaks I2              the old slot is freed without step 4's wait
 *   OUT_OF_ORDER    breaks I3              a swap is finished at once while older ones wait
 *   LATE_LOOK       breaks I3              the safe epoch is loaded after the look at the query
 *   EARLY_STAMP     breaks I3              the limbo's stamp is taken before the move
 */

#define HOPPER   0                  /* goes anywhere, and may be removed and come back */
#define STRANGER 1                  /* appears outside the region, in a slot that may be reused */
#define OBJECTS  2
#define CELLS    2
#define CAPACITY 2                  /* slots in a cell */
#define SLOTS    (CELLS * CAPACITY)
#define NONE     SLOTS              /* no slot */
#define UPDATES  3                  /* enough to reuse a slot, or to have three versions */
#define EPOCHS   1                  /* how far other shards advance the epoch */

#define BIT(i)      (1 << (i))
#define HAS(set, i) (((set) & BIT(i)) != 0)
#define CELL(c)     ((BIT(CAPACITY) - 1) << ((c) * CAPACITY))

/* The cells. Both cross the edge of the query's region, so a position is a cell
 * and a side of that edge. A slot that is taken and not stable is in transit. */
byte taken, stable;                 /* sets of slots */
byte id[SLOTS];
bool inside[SLOTS];

byte record[OBJECTS] = NONE;        /* each object's current slot */

byte epoch;
byte safe;                          /* every stamp below it has passed */
byte seat;                          /* the query's epoch plus one, or 0 */

/* The limbo is a queue of swaps: an object, its new slot and its old one. The
 * first few wait for the stamp, and the rest have none yet. */
chan limbo = [UPDATES] of { byte, byte, byte };
byte waiting, stamp;

#ifdef STALE_STAMP
#define NEVER 255
byte retiredIn[SLOTS] = NEVER;
#define SKIPS(slot) (retiredIn[slot] < seat - 1)
#else
#define SKIPS(slot) false
#endif

/* Ghosts: what has been true since the query entered. All are empty outside it. */
byte always, ever;                  /* objects in the region */
byte wasStable;                     /* objects with a stable slot */
byte atEntry;                       /* slots that were current at the entry */
byte seenStable;                    /* slots that the query saw stable */

/* spin reports an assertion by its text, so each has a name. */
hidden byte I1, I2, I3, I4, nothing_missed, nothing_false, nothing_twice;
#define CHECK(name, condition) name = (condition); assert(name)

#define MATCHES(o) (record[o] != NONE && inside[record[o]])

inline observe(o) {
	if
	:: seat != 0 && MATCHES(o) -> ever = ever | BIT(o)
	:: else -> always = always & ~BIT(o)
	fi
}

inline lowest(slot, set) {
	slot = 0;
	do
	:: HAS(set, slot) -> break
	:: else -> slot++
	od
}

/* The writer. It zeroes its variables after use, which keeps the states few. */

#define MAY_UPDATE(o)   (updates < UPDATES && record[o] != NONE)
#define MAY_ENTER(o, c) (updates < UPDATES && !HAS(CELL(c), record[o]) && (taken & CELL(c)) != CELL(c))

#if defined(STALE_STAMP) || defined(EARLY_STAMP)
#define BEGIN_MOVE updates++; early = epoch
#else
#define BEGIN_MOVE updates++
#endif

/* Step 1, Page.Take: the position and the ID are stored before the slot is published. */
inline take(o, c, side) {
	d_step {
		MAY_ENTER(o, c) -> BEGIN_MOVE;
		lowest(born, CELL(c) & ~taken);
		CHECK(I4, !HAS(seenStable, born));
#ifdef STALE_STAMP
		retiredIn[born] = NEVER;
#endif
		inside[born] = side
	}
	id[born] = o;
	taken = taken | BIT(born)
}

inline stabilise(o, slot) {
	d_step {
		CHECK(I1, record[o] == slot);
		CHECK(I3, !HAS(wasStable, o));
		stable = stable | BIT(slot);
		wasStable = wasStable | (seat != 0 -> BIT(o) : 0)
	}
}

inline free(slot) {
	CHECK(I2, !HAS(atEntry, slot));
	taken = taken & ~BIT(slot)
}

/* Steps 2 and 3, the rest of writer.perform. */
inline replace(o) {
#ifndef NO_STEP_2
	stable = stable & ~BIT(record[o]);
#endif
	d_step {
		CHECK(I1, !HAS(stable, record[o]));
		limbo ! o, born, record[o];
#ifdef STALE_STAMP
		if
		:: record[o] != NONE -> retiredIn[record[o]] = early
		:: else
		fi;
#endif
		record[o] = born;
		born = 0;
		observe(o)
	}
#ifdef EARLY_FREE
	d_step { limbo ? owner, born, retired; free(retired); born = 0 }
#endif
}

/* Step 4 of the oldest swap. */
inline finish() {
	atomic {
		limbo ? owner, born, retired;
		if
#ifdef ANY_VERSION
		:: born != NONE -> stabilise(owner, born)
#else
		:: born != NONE && record[owner] == born -> stabilise(owner, born)
#endif
		:: else
		fi
	}
	d_step {
		free(retired);
		waiting--;
		stamp = (waiting > 0 -> stamp : 0);
		owner = 0; born = 0; retired = 0
	}
}

/* Shard.reclaim, with Epochs.Passed. It may finish only some of the swaps. Any writer
 * of the shard, or the janitor, may call it between two moves. A swap that
 * writer.finishSwaps finishes at once is the case of a limbo that holds no other. */
inline reclaim() {
	if
#ifdef OUT_OF_ORDER
	:: d_step {
			waiting == 0 && len(limbo) == 2 ->
			limbo ? owner, born, retired; limbo ! owner, born, retired;
			owner = 0; born = 0; retired = 0; waiting = 1; stamp = epoch
		}
#endif
#ifdef EARLY_STAMP
	:: d_step { waiting == 0 && nempty(limbo) -> waiting = len(limbo); stamp = early }
#else
	:: d_step { waiting == 0 && nempty(limbo) -> waiting = len(limbo); stamp = epoch }
#endif
	:: waiting > 0
	fi;
	if
	:: stamp >= safe && seat != 0 && seat - 1 <= stamp ->
		epoch = (epoch == stamp -> stamp + 1 : epoch)
	:: else ->
		do
		:: finish();
			if
			:: waiting > 0
			:: break
			fi
		od
	fi
}

/* writer.place. Within a cell, a move is one store. */
inline update(o) {
	if
	:: d_step { MAY_UPDATE(o) -> updates++; inside[record[o]] = !inside[record[o]]; observe(o) }
	:: if
		:: take(o, 0, true)
		:: take(o, 0, false)
		:: take(o, 1, true)
		:: take(o, 1, false)
		:: d_step { MAY_UPDATE(o) -> BEGIN_MOVE; born = NONE }   /* a removal */
		fi;
		replace(o)
	fi
}

proctype writer() {
	byte updates, owner, born, retired, early;
end:
	do
	:: update(HOPPER)
	:: record[STRANGER] == NONE && MAY_ENTER(STRANGER, 0) -> take(STRANGER, 0, false); replace(STRANGER)
	:: record[STRANGER] == NONE && MAY_ENTER(STRANGER, 1) -> take(STRANGER, 1, false); replace(STRANGER)
	:: reclaim()
	od
}

/* Other shards advance the epoch whenever some other query is in their way. When they have
 * looked at the query, they raise the safe epoch, as this shard's own looks would. That
 * is one step here: an earlier load of the epoch only gives a lower one, and so does a
 * query that has entered, whose own slot then lets the same stamps pass. */
proctype otherShards() {
end:
	do
	:: d_step { epoch < EPOCHS -> epoch++ }
#ifdef LATE_LOOK
	:: seat == 0 -> epoch = EPOCHS; safe = epoch
#else
	:: d_step { safe < epoch && seat == 0 -> safe = epoch }
#endif
	od
}

/* The query. */

/* Epochs.Enter: the query may be paused between the load and the store. */
inline enter() {
	shown = epoch + 1;
	d_step {
		seat = shown;
		shown = 0;
		for (i : 0 .. OBJECTS - 1) {
			always = always | BIT(i);
			observe(i);
			atEntry = atEntry | (BIT(record[i]) & ~BIT(NONE));
			wasStable = wasStable | (HAS(stable, record[i]) -> BIT(i) : 0)
		}
		i = 0
	}
}

/* scan.read: the two words of flags, each position and each ID are loaded at
 * different instants. */
inline read(c) {
	d_step { flagged = stable & CELL(c); seenStable = seenStable | flagged }
	todo = flagged | (taken & CELL(c));
	do
	:: d_step {
			todo != 0 -> lowest(i, todo);
			todo = todo & ~BIT(i);
			passed = passed | (inside[i] && !SKIPS(i) -> BIT(i) : 0);
			i = 0
		}
	:: else -> break
	od;
	do
	:: d_step {
			passed != 0 -> lowest(i, passed);
			passed = passed & ~BIT(i);
			if
			:: HAS(flagged, i) -> returned[id[i]]++
			:: else -> inTransit[id[i]]++
			fi;
			i = 0
		}
	:: else -> flagged = 0; break
	od
}

/* scan.keep, with Core.where, and scan.merge. */
inline resolve(o) {
	do
	:: d_step { inTransit[o] > 0 -> inTransit[o]--; i = record[o] }
		d_step {
			if
#if defined(NO_RECORD)
			:: true -> returned[o] = 1
#elif defined(NO_MERGE)
			:: i != NONE && inside[i] -> returned[o]++
#else
			:: i != NONE && inside[i] -> returned[o] = 1
#endif
			:: else
			fi;
			i = 0
		}
	:: else -> break
	od
}

inline leave() {
	atomic {
		for (i : 0 .. OBJECTS - 1) {
			CHECK(nothing_missed, !HAS(always, i) || returned[i] > 0);
			CHECK(nothing_false, HAS(ever, i) || returned[i] == 0);
			CHECK(nothing_twice, returned[i] <= 1);
			returned[i] = 0
		}
		seat = 0;
		always = 0; ever = 0; wasStable = 0; atEntry = 0; seenStable = 0
	}
}

proctype query() {
	byte shown, i;
	byte flagged, todo, passed;                   /* sets of slots */
	byte returned[OBJECTS], inTransit[OBJECTS];   /* how often each ID is listed */

	enter();
	read(0);
	read(1);
	resolve(HOPPER);
	resolve(STRANGER);
	leave()
}

/* The hopper starts in the region, in a stable slot of either cell. */
init {
	atomic {
		if
		:: record[HOPPER] = 0
		:: record[HOPPER] = CAPACITY
		fi;
		taken = BIT(record[HOPPER]);
		stable = taken;
		inside[record[HOPPER]] = true;
		run writer();
		run otherShards();
		run query()
	}
}
