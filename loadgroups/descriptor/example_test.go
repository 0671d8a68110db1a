package descriptor_test

import (
	"fmt"
	"log"
	"testing/fstest"

	"github.com/cmpsql/cmpsql/loadgroups/descriptor"
)

func ExampleLoad() {
	// A program would use os.DirFS or an embed.FS.
	files := fstest.MapFS{"ejb-jar.xml": {Data: []byte(`
		<ejb-jar><enterprise-beans><entity>
			<ejb-name>Seat</ejb-name>
			<abstract-schema-name>seats</abstract-schema-name>
			<cmp-field><field-name>aisle</field-name></cmp-field>
			<cmp-field><field-name>number</field-name></cmp-field>
			<cmp-field><field-name>price</field-name></cmp-field>
			<query>
				<query-method><method-name>findCheap</method-name></query-method>
				<ejb-ql>SELECT OBJECT(s) FROM seats s WHERE s.price &lt; ?1</ejb-ql>
			</query>
		</entity></enterprise-beans></ejb-jar>`)}}

	mapping, err := descriptor.Load(files, descriptor.WithKey("Seat", "aisle", "number"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(mapping.SQL("Seat", "findCheap"))
	fmt.Println(descriptor.Compile(mapping, "SELECT MAX(s.price) FROM seats s"))
	// Output:
	// SELECT s.aisle, s.number FROM Seat s WHERE s.price < $1 <nil>
	// SELECT max(s.price) FROM Seat s <nil>
}
