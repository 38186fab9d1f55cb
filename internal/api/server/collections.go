package server

import (
	"cmp"
	"net/http"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

var (
	collectionParam     = borrow("collection", "")
	collectionNameParam = request.Param{Name: "name", Example: "drivers", Help: "the collection's name", Required: true}

	expireAfterParam = request.Param{Name: "expire-after", Example: "5m", Help: "a duration: an object that is silent for so long expires (default never)"}
	retentionParam   = request.Param{Name: "retention", Example: "7d", Help: "a duration: history that arrived longer ago is dropped (default never)"}
)

// collectionRoutes change collections. Listing them is a query.
func collectionRoutes() []route {
	const path = "/v1/collections"
	return []route{
		{
			method: http.MethodPost, path: path, needs: writer, class: change, handle: postCollection,
			command: about("collections", "Set a collection's expiry and retention", "It replaces both, and makes the collection if need be."),
			own:     []request.Param{collectionNameParam, expireAfterParam, retentionParam},
		},
		{
			method: http.MethodDelete, path: path, needs: writer, class: change, handle: deleteCollection,
			command: about("collections", "Drop a collection", "Its objects, history and fences go with it."),
			own:     []request.Param{collectionNameParam},
		},
	}
}

// collection returns the collection that the request names.
func (x *exchange) collection() backend.Collection {
	if name := x.value(collectionParam); name != "" {
		return x.backend.In(name)
	}
	return x.backend
}

func postCollection(x *exchange) error {
	expireAfter, badExpiry := x.duration(expireAfterParam)
	retention, badRetention := x.duration(retentionParam)
	if err := cmp.Or(badExpiry, badRetention); err != nil {
		return err
	}
	options := engine.CollectionOptions{ExpireAfter: expireAfter, Retention: retention}
	return x.done(x.backend.In(x.value(collectionNameParam)).Configure(x.ctx, options))
}

func deleteCollection(x *exchange) error {
	name := x.value(collectionNameParam)
	found, err := x.backend.DropCollection(x.ctx, name)
	if err == nil && !found {
		return errorf(http.StatusNotFound, "there is no collection %.100q", name)
	}
	return x.done(err)
}
