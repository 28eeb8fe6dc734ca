/** Starts a headless browser that has no background networking, updates or telemetry. */

import process from "node:process";
import puppeteer from "puppeteer-core";
import { findBrowser, whyMissing } from "../../scripts/browsers.ts";

export const browserName = process.env.TEST_BROWSER ?? "chromium";

const OPTIONS = {
  chromium: {
    browser: "chrome",
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-breakpad",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      "--autoplay-policy=no-user-gesture-required",
      // Chromium refuses to start as root with its sandbox on.
      ...process.getuid?.() === 0 ? ["--no-sandbox"] : [],
    ],
  },
  firefox: {
    browser: "firefox",
    // Without the first, a release build ignores `services.settings.server`.
    env: { ...process.env, MOZ_REMOTE_SETTINGS_DEVTOOLS: "1", MOZ_CRASHREPORTER_DISABLE: "1" },
    extraPrefsFirefox: {
      "app.normandy.enabled": false,
      "app.update.disabledForTesting": true,
      "browser.region.network.url": "",
      "browser.safebrowsing.update.enabled": false,
      "datareporting.healthreport.uploadEnabled": false,
      "datareporting.policy.dataSubmissionEnabled": false,
      "datareporting.usage.uploadEnabled": false,
      "dom.push.connection.enabled": false,
      "extensions.systemAddon.update.enabled": false,
      "extensions.update.enabled": false,
      "media.gmp-manager.updateEnabled": false,
      "network.captive-portal-service.enabled": false,
      "network.connectivity-service.enabled": false,
      "network.dns.disabled": true,
      "network.trr.mode": 5,
      "services.settings.server": "data:,#remote-settings-dummy/v1",
      "toolkit.telemetry.enabled": false,
      "media.autoplay.default": 0,
      // A silent sound device: with none at all, an AudioContext never starts.
      "media.cubeb.force_mock_context": true,
    },
  },
};

/** Firefox is driven over WebDriver BiDi, and Chromium over its own protocol, which can trace. */
export function launch(name, args = []) {
  const executablePath = findBrowser(name);
  if (executablePath === undefined) throw new Error(`Cannot launch: ${whyMissing(name)}`);
  return puppeteer.launch({
    executablePath,
    timeout: 60_000,
    networkEnabled: false,
    ...OPTIONS[name],
    args: [...OPTIONS[name].args ?? [], ...args],
  });
}
