package pages

import (
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// DeviceCode shows the form for a device's code. The failure is that of the last try, or nil.
func (p *Pages) DeviceCode(w http.ResponseWriter, code string, failure error) {
	status, data := http.StatusOK, map[string]string{"UserCode": code}
	if failure != nil {
		refused := refusal.From(failure)
		status, data["Code"], data["Description"] = refused.Status(w.Header()), refused.ErrorCode(), refused.Description
	}
	p.render(w, status, "device_code.html", data)
}

// DeviceConsent is what a user is asked to allow a device.
type DeviceConsent struct {
	Consent
	UserCode string
	// Address is where the device asked from, and OwnAddress where the browser is.
	Address, OwnAddress string
}

// DeviceConsent shows the consent page for a device.
func (p *Pages) DeviceConsent(w http.ResponseWriter, c DeviceConsent) {
	p.render(w, http.StatusOK, "device_consent.html", c)
}

// DeviceApproved tells the user that the device can go on.
func (p *Pages) DeviceApproved(w http.ResponseWriter, clientName string) {
	p.render(w, http.StatusOK, "device_approved.html", clientName)
}

// DeviceDenied tells the user that the device got nothing.
func (p *Pages) DeviceDenied(w http.ResponseWriter) {
	p.render(w, http.StatusOK, "device_denied.html", nil)
}
