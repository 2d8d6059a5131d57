package fakegithub

// State says whether a membership has been accepted.
type State string

// The states of an org or team membership.
const (
	StateActive  State = "active"
	StatePending State = "pending" // invited
)

// Role is a user's part in an org.
type Role string

// The roles of an org membership.
const (
	RoleMember         Role = "member"
	RoleAdmin          Role = "admin"
	RoleBillingManager Role = "billing_manager" // has a membership, yet is no member
)

type membership struct {
	state  State
	role   Role
	public bool
}

// SetMembership creates or changes a user's membership of an org.
func (s *Server) SetMembership(org, login string, state State, role Role) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o, user := s.mustOrg(org), s.mustUser(login)
	user.memberships[o] = membership{state: state, role: role, public: user.memberships[o].public}
}

// RemoveMembership takes a user out of an org and its teams. Before it returns
// it delivers organization/member_removed, then membership/removed for each team.
func (s *Server) RemoveMembership(org, login string) {
	s.announce(func() []event {
		o, user := s.mustOrg(org), s.mustUser(login)
		if _, ok := user.memberships[o]; !ok {
			return nil
		}
		events := []event{s.memberRemoved(o, user)}
		if user.memberOf(o) {
			s.linger(user, o)
		}
		delete(user.memberships, o)
		for _, t := range o.teams {
			events = append(events, s.leave(t, user)...)
		}
		return events
	})
}

// memberOf is false for invited users and for billing managers.
func (a *account) memberOf(org *account) bool {
	m := a.memberships[org]
	return m.state == StateActive && m.role != RoleBillingManager
}
