// Package roads holds five indexes that predict motion along a line.
//
// Three are from J. Tayeb, "Design and Performance Evaluation of Indexing Methods for
// Dynamic Attributes in Mobile Database Management Systems", MSc thesis, Bilkent
// University, 1997. The trajectory quadtree and the FP-index copy an object into every
// cell that it will cross in an epoch. The cross points method keeps the objects in order.
//
// Two are from G. Kollios, D. Gunopulos and V. Tsotras, "On Indexing Mobile Objects",
// PODS 1999. They store a motion as a point in a dual plane: Hough-X as its speed and
// intercept, and Hough-Y as the time at which it passes an observation point.
//
// A [Network] gives each straight road an index of its own, and finds the roads in an
// R-tree, as the second paper proposes. Lengths are in metres and times in seconds.
//
// Departures from the papers:
//   - A table in memory supplies an object's old motion, at no cost in pages.
//   - The quadtree and the FP-index cover an epoch and the longest usual look-ahead, so
//     that they can answer late in the epoch. A query beyond that scans the road.
//   - The quadtree's depth is capped, and its inner nodes are in memory.
//   - The FP-index has no write queues, and no batch evaluation of standing queries.
//   - Cross points keeps its order in an array and its meetings in a heap, for the thesis's
//     unbalanced tree and linked list. It counts no pages, as the thesis counts none.
//   - Hough-X uses a bucket kd-tree whose directory pages split as an hB-tree's do, but
//     which is not balanced. Objects that outlast their generation migrate.
//   - Hough-Y keeps slow objects in a Hough-X index. Its interval trees are R*-trees of one
//     dimension, and are kept only if "interval-trees" is set.
//   - The forms for free motion in the plane, which neither author ran, are left out.
package roads
