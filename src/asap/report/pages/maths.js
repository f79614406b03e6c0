"use strict";
// Vectors are [x, y, z]. A pose is {at, turn}: a place, and a unit quaternion [x, y, z, w].

const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

const add = (a, b, times = 1) => a.map((value, k) => value + times * b[k]);
const scaled = (a, times) => a.map((value) => value * times);
const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => scaled(a, 1 / Math.hypot(...a));
const between = (a, b, share) => add(scaled(a, 1 - share), b, share);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function turned([x, y, z, w], vector) {
  const twice = scaled(cross([x, y, z], vector), 2);
  return add(add(vector, twice, w), cross([x, y, z], twice));
}

const unturned = ([x, y, z, w], vector) => turned([x, y, z, -w], vector);
const placed = (pose, point) => add(pose.at, turned(pose.turn, point));

// The least and the greatest corner of some points.
function boundsOf(points) {
  const pick = (better) => points.reduce((best, point) => best.map((value, k) => better(value, point[k])));
  return [pick(Math.min), pick(Math.max)];
}

const cornersOf = (bounds) => [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => [0, 1, 2].map((k) => bounds[(bits >> k) & 1][k]));
