package wire

// Everyone is the group of all callers.
const Everyone = "http://acs.amazonaws.com/groups/global/AllUsers"

// AccessControlPolicy is the ACL of a bucket or an object.
type AccessControlPolicy struct {
	Owner  Owner
	Grants []Grant `xml:"AccessControlList>Grant"`
}

// Grant is an entry of [AccessControlPolicy].
type Grant struct {
	Grantee    Grantee
	Permission string
}

// Grantee is an account or a group. Its attributes are only written.
type Grantee struct {
	Namespace   string `xml:"xmlns:xsi,attr"`
	Type        string `xml:"xsi:type,attr"`
	ID          string `xml:",omitempty"`
	DisplayName string `xml:",omitempty"`
	URI         string `xml:",omitempty"`
}

// ACL gives owner full control and, if it is public, lets everyone read.
func ACL(owner Owner, public bool) AccessControlPolicy {
	const schema = "http://www.w3.org/2001/XMLSchema-instance"
	acl := AccessControlPolicy{Owner: owner, Grants: []Grant{{Grantee{Namespace: schema, Type: "CanonicalUser", ID: owner.ID, DisplayName: owner.DisplayName}, "FULL_CONTROL"}}}
	if public {
		acl.Grants = append(acl.Grants, Grant{Grantee{Namespace: schema, Type: "Group", URI: Everyone}, "READ"})
	}
	return acl
}

func (AccessControlPolicy) root() string { return "AccessControlPolicy" }
