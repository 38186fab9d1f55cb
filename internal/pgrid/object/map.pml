/* A model of how a reader gets a whole state (map.go). Run it with `.ci/run models`.
 *
 * One writer makes a few changes to one object while one reader reads it. Each load or
 * store of shared memory is a step of its own, and spin tries every interleaving. A
 * state is two fields, to which every write gives a new, equal value. The reader also
 * loads the object's tags, and must get a pair that held at one instant of its read.
 *
 * Left out: probing; the overflow of previous fixes, which is one more field; and weak
 * memory, as all steps fall in one order here.
 *
 * Each of these macros breaks the protocol, and spin must then name that assertion:
 *
 *   NO_FLAG         breaks whole    a write does not set the writing flag
 *   SILENT_SET      breaks whole    a write of the same time leaves the revision alone
 *   EARLY_REVISION  breaks whole    it raises the revision before it sets the flag
 *   SILENT_DROP     breaks own      a drop leaves the revision alone
 *   SILENT_REHASH   breaks at_once  a rehash leaves the revision alone
 */

#define CHANGES 3
#define OTHER   9               /* the fields of another object */
#define VACANT  255

/* The object's slot in each of two tables. */
byte table;
bool tagged[2] = true;          /* the slot's tag leads to the object */
byte time[2], first[2], second[2];
bool writing[2];
byte revision;
bool tag;                       /* the object's own, kept elsewhere */

/* Ghosts: the state, and the pairs of state and tag that there have been. */
byte value;
byte pairs = 1;
#define PAIR(v, t) (1 << (2 * (v) + (t)))

hidden byte whole, own, at_once;
#define CHECK(name, condition) name = (condition); assert(name)

inline begin() {
#ifndef NO_FLAG
	writing[table] = true;
#endif
	d_step { value++; pairs = pairs | PAIR(value, tag) }
	first[table] = value;
	second[table] = value
}

proctype writer() {
	byte changes;
	do
	:: changes < CHANGES && tagged[table] -> changes++;
		if
		:: /* Ref.Advance */
			begin();
			d_step { time[table]++; writing[table] = false }
		:: /* Map.Set, with the same time */
#ifdef EARLY_REVISION
			revision++;
#endif
			begin();
#if !defined(SILENT_SET) && !defined(EARLY_REVISION)
			revision++;
#endif
			writing[table] = false
		:: d_step { tag = !tag; pairs = pairs | PAIR(value, tag) }
		:: /* Map.rehash */
			d_step { table == 0 -> time[1] = time[0]; first[1] = first[0]; second[1] = second[0] }
			table = 1;
#ifndef SILENT_REHASH
			revision++
#endif
		:: /* Map.Drop, and then another object takes the slot, with the same time. */
			tagged[table] = false;
#ifndef SILENT_DROP
			revision++;
#endif
			changes = time[table];
			time[table] = VACANT;
			d_step { first[table] = OTHER; second[table] = OTHER }
			time[table] = changes
		fi
	:: break
	od
}

/* Map.Read */
proctype reader() {
	byte seen, t, stamp, a, b;
	bool flag, kept;
retry:
	seen = revision;
	t = table;
	if
	:: !tagged[t] -> goto absent
	:: else
	fi;
	d_step { stamp = time[t]; flag = writing[t] }
	if
	:: flag || stamp == VACANT -> goto retry
	:: else
	fi;
	a = first[t];
	b = second[t];
	kept = tag;
	if
	:: time[t] != stamp || writing[t] -> goto retry
	:: else
	fi;
	if
	:: revision != seen -> goto retry
	:: else
	fi;
	d_step {
		CHECK(own, a != OTHER && b != OTHER);
		CHECK(whole, a == b);
		CHECK(at_once, (pairs & PAIR(a, kept)) != 0)
	}
absent:
	skip
}

init { atomic { run writer(); run reader() } }
