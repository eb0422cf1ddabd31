// Package doctest holds the tests that keep the manual true: its links, its
// commands, the messages that it quotes, its map of the packages, and
// docs/api.txt, the list of what every later release must still offer.
package doctest
