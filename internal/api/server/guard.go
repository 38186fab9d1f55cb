package server

// With a token, whoever shows it is served. Without one, whoever can connect is,
// and that includes every web page that a browser on the machine has open. Two
// checks keep those pages out:
//
//  1. A page can point its own host name at this address, and then read as if
//     it were the map. Its requests still carry that name, so an unknown Host
//     is refused.
//  2. A page can send a POST to any address, though it cannot read the answer.
//     Browsers mark such a request, so it is refused.

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// minTokenLength puts guessing over a network out of reach for a random token.
const minTokenLength = 16

// Access says who is served.
type Access struct {
	// Token allows everything, and ReadToken everything that changes nothing.
	// If either is set, requests need one.
	Token, ReadToken string
	// Open allows an address other than loopback without a token.
	Open bool
	// Hosts are the names by which a server without a token may be called,
	// beside localhost and its own address.
	Hosts []string
}

// A right is what a client may do, or what a route asks of it.
type right uint8

const (
	anyone right = iota
	reader
	writer
)

// ErrExposed is the error of an address that others can reach, without a token.
var ErrExposed = errors.New("anyone who can reach it could read and change everything")

func (a Access) hasToken() bool { return a.Token != "" || a.ReadToken != "" }

// Check returns why a server with this access should not listen on an IP address.
func (a Access) Check(ip net.IP) error {
	for _, token := range []string{a.Token, a.ReadToken} {
		if token != "" && len(token) < minTokenLength {
			return fmt.Errorf("a token has %d characters and needs at least %d; 'openssl rand -hex 16' makes one", len(token), minTokenLength)
		}
		if strings.ContainsFunc(token, func(c rune) bool { return c <= ' ' || c > '~' }) {
			return errors.New("a token is one word of printable ASCII")
		}
	}
	switch {
	case a.Token != "" && a.Token == a.ReadToken:
		return errors.New("the read-only token is the same as the read-write one")
	case !ip.IsLoopback() && !a.hasToken() && !a.Open:
		return ErrExposed
	}
	return nil
}

// admit returns what the client may do, and an error if that is less than need.
func (a Access) admit(r *http.Request, need right) (right, error) {
	if !a.hasToken() {
		return writer, a.admitWithoutToken(r)
	}
	has := a.rightOf(r)
	switch {
	case has >= need:
		return has, nil
	case has == reader:
		return has, errorf(http.StatusForbidden, "this token only reads")
	}
	return has, errorf(http.StatusUnauthorized, "the token is missing or wrong; send it as 'Authorization: Bearer TOKEN'")
}

func (a Access) rightOf(r *http.Request) right {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	switch token = strings.TrimSpace(token); {
	case !strings.EqualFold(scheme, "Bearer") || token == "":
		return anyone
	case isSameToken(token, a.Token):
		return writer
	case isSameToken(token, a.ReadToken):
		return reader
	}
	return anyone
}

// isSameToken compares hashes, so that its time does not even tell the length.
func isSameToken(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

func (a Access) admitWithoutToken(r *http.Request) error {
	if !a.knowsHost(r) {
		return errorf(http.StatusForbidden, "the server does not answer to the host %.100q; start it with --allow-host or a token", r.Host)
	}
	if new(http.CrossOriginProtection).Check(r) != nil {
		return errorf(http.StatusForbidden, "a page of another origin may not send %s to a server without a token", r.Method)
	}
	return nil
}

func (a Access) knowsHost(r *http.Request) bool {
	host := hostName(r.Host)
	if host == "localhost" || slices.ContainsFunc(a.Hosts, func(h string) bool { return hostName(h) == host }) {
		return true
	}
	ip, err := netip.ParseAddr(host)
	if err != nil {
		return false
	}
	own, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return ip.IsLoopback() || ok && own.IP.Equal(ip.AsSlice())
}

// hostName returns a Host without its port, in one spelling.
func hostName(host string) string {
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.String()
	}
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: host}).Hostname()), ".")
}
