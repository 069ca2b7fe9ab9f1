package translate

import (
	"fmt"
	"math"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// In etcd an object's record takes recordBytes. Records may fill indexShare of a volume, up to largestIndexVolume.
	recordBytes        = 320
	indexShare         = 0.9 * 0.4
	largestIndexVolume = 20 << 30
	// In PostgreSQL it takes rowBytes, with its entries in the two indexes. Rows should leave a fifth of the room to dead ones.
	rowBytes      = 440
	databaseShare = 0.8
	largestTable  = 32 << 40
)

// DatabaseSize returns the bytes that an index in PostgreSQL may take.
func DatabaseSize(spec *v1alpha1.CodedStoreSpec) float64 {
	if database := spec.Postgres(); database != nil && database.Size != nil {
		return database.Size.AsApproximateFloat64()
	}
	return largestTable
}

// MostObjects returns how many objects, or parts of them, the index holds. An external etcd is taken to be as large as one can be.
func (r Review) MostObjects() float64 {
	switch {
	case r.spec.Postgres() != nil:
		return DatabaseSize(r.spec) * databaseShare / rowBytes
	case r.spec.ExternalIndex != nil:
		return recordsOn(largestIndexVolume)
	}
	return recordsOn(r.spec.IndexVolume.Size.Value())
}

func recordsOn(volume int64) float64 {
	return float64(min(volume, largestIndexVolume)) * indexShare / recordBytes
}

func (r Review) warnOfIndex(w *warnings) {
	if r.Objects > r.MostObjects() {
		w.add("IndexTooSmall", "The classes have %s objects, and the index holds %s. %s", units.Large(r.Objects), units.Large(r.MostObjects()), r.largerIndex())
	}
}

func (r Review) largerIndex() string {
	rows := r.Objects * rowBytes / databaseShare
	database, _ := units.Quantity(rows)
	switch {
	case rows > largestTable:
		return fmt.Sprintf("Use larger objects, or share them among %.0f stores whose indexes are in PostgreSQL.", math.Ceil(rows/largestTable))
	case r.spec.Postgres() != nil:
		return "Give the database " + database + ", and say so in spec.externalIndex.postgres.size."
	case r.Objects > recordsOn(largestIndexVolume):
		return fmt.Sprintf("No etcd holds more than %s: use spec.externalIndex.postgres, with a database of %s.", units.Large(recordsOn(largestIndexVolume)), database)
	}
	volume, _ := units.Quantity(r.Objects * recordBytes / indexShare)
	return "Raise spec.indexVolume.size to " + volume + "."
}
